"""Turn what a reader finds into clean, named parts in metres, and say what looks wrong with them."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.formats.cad.cleaning import CleanMesh, clean
from asap.formats.cad.dispatch import read_scene
from asap.formats.cad.names import code_page_warning, has_code_page, legible, listing
from asap.formats.cad.placement import misplacements
from asap.formats.cad.scene import CadModel, FormatError, Occurrence, blaming, check_coordinates
from asap.formats.cad.tree import PartLabel, part_labels
from asap.model.assembly import METRES_PER_UNIT, Assembly, Part

# The longest side that a product is likely to have, in metres, by how sure its unit is.
_LIKELY_IF_ASSUMED, _LIKELY_IF_CUSTOMARY, _LIKELY_IF_DECLARED = (0.005, 5.0), (0.002, 20.0), (0.0005, 100.0)


def read_assembly(path: str | os.PathLike[str], units: str | None = None, deadline: Deadline | None = None) -> Assembly:
    """Read one CAD file, a folder with one mesh per part, or a ZIP of either.

    `units` (mm, cm, m or in) is the unit of the stored coordinates, whatever the file says.
    Raises InputError for input that cannot be used, and Stopped when the deadline passes.
    """
    if not os.fspath(path):
        raise InputError("the input path is empty")
    source, deadline = Path(path), deadline or Deadline()
    deadline.check()
    with blaming(source):
        if units is not None and units not in METRES_PER_UNIT:
            raise FormatError(f"unknown units {units!r}; choose from {', '.join(METRES_PER_UNIT)}")
        scene = read_scene(source, deadline, units_overridden=units is not None)
        metres_per_unit = METRES_PER_UNIT[units] if units else scene.metres_per_unit or METRES_PER_UNIT["mm"]
        parts, warnings = _build_parts(scene, source.stem, metres_per_unit, deadline)
        warnings += misplacements(parts, deadline)
    doubts = [] if units else _doubts_on_size(Assembly(parts).size, scene, metres_per_unit)
    return Assembly(parts, (*doubts, *scene.warnings, *warnings))


def _doubts_on_size(size: Array, scene: CadModel, metres_per_unit: float) -> list[str]:
    doubts = []
    least, most = _LIKELY_IF_CUSTOMARY if scene.unit_is_customary else _LIKELY_IF_DECLARED
    if scene.metres_per_unit is None:
        sides = " x ".join(f"{side * 1e3:.5g}" for side in size)
        doubts.append(f"the input has no units: taken as mm, so the product is {sides} mm; --units changes that")
        least, most = _LIKELY_IF_ASSUMED
    longest = float(size.max())
    if not least <= longest <= most:
        lengths = {unit: longest / metres_per_unit * metres for unit, metres in METRES_PER_UNIT.items()}
        others = [f"; --units {unit} makes it {_length(to)}" for unit, to in lengths.items() if least <= to <= most]
        doubts.append(f"a product {_length(longest)} long is implausible{''.join(others)}")
    return doubts


def _length(metres: float) -> str:
    return f"{metres:.4g} m" if metres >= 1 else f"{metres * 1e3:.4g} mm"


def _build_parts(
    scene: CadModel, default_name: str, metres_per_unit: float, deadline: Deadline
) -> tuple[tuple[Part, ...], list[str]]:
    stored_names = [instance.name if legible(instance.name) else default_name for instance in scene.instances]
    labels = part_labels(scene.instances, default_name)
    names = [label.name for label in labels]
    parts, empty, unclosed = [], [], []
    for label, instance in zip(labels, scene.instances):
        deadline.check()
        mesh = clean(instance.mesh)
        if not len(mesh.faces) or np.linalg.matrix_rank(instance.assembly_from_part[:3, :3]) < 3:
            empty.append(label.name)
            continue
        parts.append(_placed_part(label, mesh, instance, metres_per_unit))
        if not mesh.closed:
            unclosed.append(label.name)
    if not parts:
        raise FormatError("no parts: it holds no faces that have any area")
    warnings = []
    if unsure := [name for name, stored in zip(names, stored_names) if has_code_page(stored)]:
        warnings.append(code_page_warning(unsure))
    if empty:
        warnings.append(f"skipped, having no area or a scale of zero: {listing(empty)}")
    if unclosed:
        cause = ", where a face of the solid could not be meshed" * scene.from_solids
        warnings.append(f"open meshes in {len(unclosed)} of {len(parts)} parts{cause}: {listing(unclosed)}")
    return tuple(parts), warnings


def _placed_part(label: PartLabel, mesh: CleanMesh, instance: Occurrence, metres_per_unit: float) -> Part:
    linear, offset = instance.assembly_from_part[:3, :3], instance.assembly_from_part[:3, 3]
    vertices = (np.einsum("ij,nj->ni", linear, mesh.vertices) + offset) * metres_per_unit
    check_coordinates(vertices)
    faces = mesh.faces[:, ::-1] if np.linalg.det(linear) < 0 else mesh.faces
    return Part(
        label.name,
        vertices,
        np.array(faces, np.int64, order="C"),
        type=label.type,
        within=label.within,
        colour=instance.colour,
        former_name=label.former_name,
    )
