"""Pick the reader for a path, and turn what it finds into clean, named parts in metres."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from asap.formats.cad.cleaning import CleanMesh, clean
from asap.formats.cad.folder import ASSEMBLY_SUFFIXES, MESH_READERS, read_folder
from asap.formats.cad.gltf import read_gltf
from asap.formats.cad.names import listing, printable, unique_names
from asap.formats.cad.obj import read_obj
from asap.formats.cad.scene import FormatError, Mesh, Scene, blaming, read_bytes
from asap.formats.cad.step import read_step
from asap.formats.cad.threemf import read_3mf
from asap.model.assembly import METRES_PER_UNIT, Array, Assembly, Part
from asap.model.deadline import Deadline
from asap.model.errors import InputError

_NATIVE_SUFFIXES = {
    "SolidWorks": (".sldasm", ".sldprt"),
    "Inventor": (".iam", ".ipt"),
    "CATIA": (".catproduct", ".catpart", ".3dxml"),
    "Creo, NX or Solid Edge": (".asm", ".prt", ".par", ".psm"),
    "Fusion": (".f3d", ".f3z"),
    "FreeCAD": (".fcstd",),
    "Rhino": (".3dm",),
    "SketchUp": (".skp",),
    "AutoCAD": (".dwg", ".dxf"),
    "Parasolid": (".x_t", ".x_b"),
    "ACIS": (".sat", ".sab"),
    "IGES": (".iges", ".igs"),
    "JT": (".jt",),
}


def read_assembly(path: str | os.PathLike[str], units: str | None = None, deadline: Deadline | None = None) -> Assembly:
    """Read one CAD file, or a folder with one mesh per part.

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
        scene = _read_scene(source, deadline, units_overridden=units is not None)
        metres_per_unit = METRES_PER_UNIT[units] if units else scene.metres_per_unit
        parts, warnings = _build_parts(scene, source.stem, metres_per_unit or METRES_PER_UNIT["mm"], deadline)
    if metres_per_unit is None:
        size = " x ".join(f"{side * 1e3:.5g}" for side in Assembly(parts).size)
        warnings.insert(0, f"the input has no units: taken as mm, so the product is {size} mm; --units changes that")
    return Assembly(parts, (*scene.warnings, *warnings))


def _read_scene(path: Path, deadline: Deadline, units_overridden: bool) -> Scene:
    if path.is_dir():
        return read_folder(path, deadline)
    if not path.exists():
        raise FormatError("no such file or folder")
    suffix = path.suffix.lower()
    if suffix in (".step", ".stp"):
        return read_step(read_bytes(path), path, deadline, units_overridden)
    if suffix in (".glb", ".gltf"):
        return read_gltf(read_bytes(path), path.parent, deadline)
    if suffix == ".3mf":
        return read_3mf(read_bytes(path), deadline)
    if suffix == ".obj":
        return read_obj(read_bytes(path))
    if suffix in MESH_READERS:
        return MESH_READERS[suffix](read_bytes(path))
    unversioned = Path(path.stem).suffix.lower() if suffix[1:].isdigit() else suffix  # Creo saves gear.prt.3
    for system, suffixes in _NATIVE_SUFFIXES.items():
        if unversioned in suffixes:
            raise FormatError(f"{system} files cannot be read; export the assembly as STEP")
    known = ", ".join([*ASSEMBLY_SUFFIXES, *MESH_READERS])
    raise FormatError(f"unknown extension {suffix!r}; give a folder of meshes or one of {known}")


def _build_parts(
    scene: Scene, default_name: str, metres_per_unit: float, deadline: Deadline
) -> tuple[tuple[Part, ...], list[str]]:
    names = unique_names(
        [printable(instance.name) or printable(default_name) or "part" for instance in scene.instances]
    )
    cleaned: dict[Mesh, CleanMesh] = {}
    parts, empty, unclosed = [], [], []
    for name, instance in zip(names, scene.instances):
        deadline.check()
        if instance.mesh not in cleaned:
            cleaned[instance.mesh] = clean(instance.mesh)
        mesh = cleaned[instance.mesh]
        if not len(mesh.faces) or np.linalg.matrix_rank(instance.assembly_from_part[:3, :3]) < 3:
            empty.append(name)
            continue
        parts.append(_placed_part(name, mesh, instance.assembly_from_part, metres_per_unit))
        if not mesh.closed:
            unclosed.append(name)
    if not parts:
        raise FormatError("no parts: it holds no faces that have any area")
    warnings = []
    if empty:
        warnings.append(f"skipped, having no area or a scale of zero: {listing(empty)}")
    if unclosed:
        warnings.append(f"open meshes in {len(unclosed)} of {len(parts)} parts: {listing(unclosed)}")
    return tuple(parts), warnings


def _placed_part(name: str, mesh: CleanMesh, assembly_from_part: Array, metres_per_unit: float) -> Part:
    linear, offset = assembly_from_part[:3, :3], assembly_from_part[:3, 3]
    vertices = (np.einsum("ij,nj->ni", linear, mesh.vertices) + offset) * metres_per_unit
    faces = mesh.faces[:, ::-1] if np.linalg.det(linear) < 0 else mesh.faces
    return Part(name, np.ascontiguousarray(vertices), np.array(faces, np.int64, order="C"))
