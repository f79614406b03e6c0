"""A folder with one mesh per part, perhaps posed by `config.json` or `translation.json`."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from asap.formats.cad.names import listing, natural_key
from asap.formats.cad.obj import read_whole_obj
from asap.formats.cad.off import read_off
from asap.formats.cad.ply import read_ply
from asap.formats.cad.scene import FormatError, Instance, Mesh, Scene, blaming, join_meshes, read_bytes
from asap.formats.cad.stl import read_stl
from asap.model.assembly import METRES_PER_UNIT, Array
from asap.model.deadline import Deadline
from asap.model.transforms import from_xyz_rpy

MESH_READERS: dict[str, Callable[[bytes], Scene]] = {
    ".obj": read_whole_obj,
    ".stl": read_stl,
    ".ply": read_ply,
    ".off": read_off,
}
ASSEMBLY_SUFFIXES = (".step", ".stp", ".glb", ".gltf", ".3mf")


def read_folder(folder: Path, deadline: Deadline) -> Scene:
    visible = [path for path in folder.iterdir() if not path.name.startswith(".") and not path.is_dir()]
    visible.sort(key=lambda path: (natural_key(path.stem), path.name))
    files = [path for path in visible if path.suffix.lower() in MESH_READERS]
    assemblies = [path.name for path in visible if path.suffix.lower() in ASSEMBLY_SUFFIXES]
    if not files:
        hint = f"; to read {assemblies[0]}, give that file's path" if assemblies else ""
        raise FormatError(f"no parts: the folder has no OBJ, STL, PLY or OFF file{hint}")
    scene = Scene([])
    if assemblies:
        scene.warnings.append(f"ignored, as a folder's parts are OBJ, STL, PLY or OFF files: {listing(assemblies)}")
    stems = Counter(path.stem for path in files)
    if repeated := [path.name for path in files if stems[path.stem] > 1]:
        scene.warnings.append(f"read as separate parts, though they share a name: {listing(repeated)}")
    poses = _read_poses(folder, list(stems), scene)
    for path in files:
        deadline.check()
        scene.instances.append(Instance(path.stem, _read_mesh(path), poses.get(path.stem, np.eye(4))))
    return scene


def _read_mesh(path: Path) -> Mesh:
    with blaming(path):
        pieces = MESH_READERS[path.suffix.lower()](read_bytes(path)).instances
        mesh = join_meshes([piece.mesh for piece in pieces])
        if not len(mesh.faces):
            raise FormatError("the file has no faces")
        return mesh


def _read_poses(folder: Path, stems: list[str], scene: Scene) -> dict[str, Array]:
    """assembly_from_part by file stem. What the pose file implies is noted in `scene`."""
    config, translation = folder / "config.json", folder / "translation.json"
    if config.exists():
        path, parse = config, _final_state
        scene.metres_per_unit = METRES_PER_UNIT["cm"]
        if translation.exists():
            scene.warnings.append("translation.json is ignored, because config.json poses the parts")
    elif translation.exists():
        path, parse = translation, _offset
    else:
        return {}
    with blaming(path):
        try:
            entries = json.loads(read_bytes(path))
        except ValueError as error:
            raise FormatError(f"not valid JSON: {error}") from error
        if not isinstance(entries, dict):
            raise FormatError("expected an object with one entry for each part")
        poses = {stem: parse(stem, entry) for stem, entry in entries.items()}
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
