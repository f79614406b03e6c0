"""A folder with one mesh per part, perhaps posed by `config.json` or `translation.json`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.transforms import from_xyz_rpy
from asap.formats.cad import limits
from asap.formats.cad.bodies import split_mesh
from asap.formats.cad.census import count_triangles
from asap.formats.cad.names import legible, listing, natural_key
from asap.formats.cad.native import refuse_native
from asap.formats.cad.obj import read_whole_obj
from asap.formats.cad.off import read_off
from asap.formats.cad.ply import read_ply
from asap.formats.cad.scene import (
    STEP_SUFFIXES,
    CadModel,
    FormatError,
    Mesh,
    Occurrence,
    blaming,
    join_meshes,
    require_content,
)
from asap.formats.cad.sources import Source, is_stray
from asap.formats.cad.stl import read_stl
from asap.formats.cad.text import parse_json
from asap.model.assembly import METRES_PER_UNIT

MESH_READERS: dict[str, Callable[[bytes], CadModel]] = {
    ".obj": read_whole_obj,
    ".stl": read_stl,
    ".ply": read_ply,
    ".off": read_off,
}
ASSEMBLY_SUFFIXES = (*STEP_SUFFIXES, ".glb", ".gltf", ".3mf")


def suffix_of(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def is_pose_file(name: str) -> bool:
    return PurePosixPath(name).name.lower() in ("config.json", "translation.json")


def is_step_folder(names: list[str]) -> bool:
    """Whether several STEP files are all the models among these."""
    models = [name for name in names if suffix_of(name) in (*MESH_READERS, *ASSEMBLY_SUFFIXES)]
    return len(models) > 1 and all(suffix_of(name) in STEP_SUFFIXES for name in models)


def read_folder(source: Source, names: list[str], deadline: Deadline) -> CadModel:
    """The parts among `names`, which all lie in one folder of the source."""
    visible = sorted((name for name in names if not is_stray(name)), key=lambda name: (natural_key(_stem(name)), name))
    files = [name for name in visible if suffix_of(name) in MESH_READERS]
    assemblies = [name for name in visible if suffix_of(name) in ASSEMBLY_SUFFIXES]
    if not files:
        if not assemblies:
            refuse_native(visible)
        hint = f"; to read {assemblies[0]}, give that file's path" if assemblies else ""
        raise FormatError(f"no parts: the folder has no OBJ, STL, PLY or OFF file{hint}")
    _check_limits(source, files)
    scene = CadModel([])
    if assemblies:
        scene.warnings.append(f"ignored, as a folder's parts are OBJ, STL, PLY or OFF files: {listing(assemblies)}")
    stems = Counter(map(_stem, files))
    if repeated := [name for name in files if stems[_stem(name)] > 1]:
        scene.warnings.append(f"read as separate parts, though they share a name: {listing(repeated)}")
    poses = _read_poses(source, visible, [legible(stem) for stem in stems], scene)
    for name in files:
        deadline.check()
        mesh = _read_mesh(source, name)
        scene.instances.append(Occurrence(_stem(name), mesh, poses.get(legible(_stem(name)), np.eye(4))))
    if len(files) == 1 and (bodies := len(split_mesh(mesh, deadline))) > 1:
        scene.warnings.append(
            f"{listing(files)} holds {bodies} bodies, read as one part; to make each a part, give that file's path"
        )
    return scene


def _stem(name: str) -> str:
    return PurePosixPath(name).stem


def _check_limits(source: Source, files: list[str]) -> None:
    limits.PARTS.check(len(files))
    source.reserve(files)
    triangles = 0
    for name in files:
        with blaming(source.path / name):
            triangles += count_triangles(suffix_of(name), require_content(source.read(name)))
        limits.TRIANGLES.check(triangles)


def _read_mesh(source: Source, name: str) -> Mesh:
    with blaming(source.path / name):
        pieces = MESH_READERS[suffix_of(name)](source.read(name)).instances
        mesh = join_meshes([piece.mesh for piece in pieces])
        if not len(mesh.faces):
            raise FormatError("the file has no faces")
        return mesh


def _read_poses(source: Source, names: list[str], stems: list[str], scene: CadModel) -> dict[str, Array]:
    """assembly_from_part by file stem. What the pose file implies is noted in `scene`."""
    found = {_stem(name).lower(): name for name in names if is_pose_file(name)}
    if not found:
        return {}
    name, parse = (found["config"], _final_state) if "config" in found else (found["translation"], _offset)
    if "config" in found:
        scene.metres_per_unit = METRES_PER_UNIT["cm"]
    if len(found) > 1:
        scene.warnings.append("translation.json is ignored, because config.json poses the parts")
    path = source.path / name
    with blaming(path):
        try:
            entries = parse_json(source.read(name))
        except ValueError as error:
            raise FormatError(f"not valid JSON: {error}") from error
        if not isinstance(entries, dict):
            raise FormatError("expected an object with one entry for each part")
        poses = {legible(stem): parse(stem, entry) for stem, entry in entries.items()}
    if unknown := [stem for stem in poses if stem not in stems]:
        scene.warnings.append(f"{path.name} poses parts that have no mesh file: {listing(unknown)}")
    if unposed := [stem for stem in stems if stem not in poses]:
        scene.warnings.append(f"left where their meshes are, having no entry in {path.name}: {listing(unposed)}")
    return poses


def _final_state(stem: str, entry: Any) -> Array:
    state = entry.get("final_state") if isinstance(entry, dict) else None
    if not _is_numbers(state, 3) and not _is_numbers(state, 6):
        raise FormatError(f"part {stem!r} needs a final_state of 3 or 6 finite numbers")
    return _assembly_from_part(np.array(state, float))


def _offset(stem: str, entry: Any) -> Array:
    if not _is_numbers(entry, 3):
        raise FormatError(f"part {stem!r} needs an offset of 3 finite numbers")
    return _assembly_from_part(np.array(entry, float))


def _is_numbers(value: Any, count: int) -> bool:
    return (
        isinstance(value, list)
        and len(value) == count
        and all(type(number) in (int, float) and abs(number) < 1e30 for number in value)
    )


def _assembly_from_part(state: Array) -> Array:
    return from_xyz_rpy(state[:3], state[3:] if len(state) == 6 else np.zeros(3))
