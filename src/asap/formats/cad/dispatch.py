"""Pick the reader for a path, and make each instance that it finds one whole part.

The larger readers are imported only when they are needed.
"""

from __future__ import annotations

import posixpath
from dataclasses import replace
from pathlib import Path

from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.bodies import split_mesh
from asap.formats.cad.census import count_triangles
from asap.formats.cad.folder import (
    ASSEMBLY_SUFFIXES,
    MESH_READERS,
    is_pose_file,
    is_step_folder,
    read_folder,
    suffix_of,
)
from asap.formats.cad.names import listing, natural_key
from asap.formats.cad.native import refuse_native
from asap.formats.cad.obj import read_obj
from asap.formats.cad.patches import join_patches
from asap.formats.cad.scene import (
    STEP_SUFFIXES,
    CadModel,
    FormatError,
    blaming,
    former_name,
    read_bytes,
    require_content,
)
from asap.formats.cad.sources import Archive, Folder, Source, is_stray

_DRAWING_SUFFIXES = (".dxf", ".svg")
_SUFFIXES = (*ASSEMBLY_SUFFIXES, *MESH_READERS, *_DRAWING_SUFFIXES)


def read_scene(path: Path, deadline: Deadline, units_overridden: bool) -> CadModel:
    if path.is_dir():
        folder = Folder(path)
        names = [name for name in folder.names() if not is_stray(name)]
        if is_step_folder(names):
            return _read_step_folder(folder, names, deadline, units_overridden)
        return _within_limits(read_folder(folder, names, deadline))
    if not path.exists():
        raise FormatError("no such file or folder")
    if path.suffix.lower() == ".zip":
        return _read_zip(Archive(read_bytes(path), path), deadline, units_overridden)
    if path.suffix.lower() not in _SUFFIXES:
        refuse_native([path.name])
        known = ", ".join([*_SUFFIXES, ".zip"])
        raise FormatError(f"unknown extension {path.suffix.lower()!r}; give a folder of meshes or one of {known}")
    return _read_file(read_bytes(path), path.name, Folder(path.parent), deadline, units_overridden)


def _read_zip(archive: Archive, deadline: Deadline, units_overridden: bool) -> CadModel:
    """An archive holds one CAD file, one folder of meshes or the STEP files of one product, at any depth."""
    names = [name for name in archive.names() if not is_stray(name)]
    models = [name for name in names if suffix_of(name) in _SUFFIXES]
    if all(suffix_of(name) in _DRAWING_SUFFIXES for name in models):
        refuse_native(names)
    else:  # drawings often come with a model
        models = [name for name in models if suffix_of(name) not in _DRAWING_SUFFIXES]
    if not models:
        nested = "; unpack the archive within it first" * any(suffix_of(name) == ".zip" for name in names)
        raise FormatError(f"no parts: the archive has no {', '.join(_SUFFIXES)} file{nested}")
    folder = posixpath.dirname(models[0])
    beside = [name for name in names if posixpath.dirname(name) == folder]
    only_meshes = all(suffix_of(name) in MESH_READERS for name in models)
    if only_meshes and set(models) <= set(beside) and (len(models) > 1 or any(map(is_pose_file, beside))):
        return _within_limits(read_folder(archive, beside, deadline))
    if len(models) > 1 and all(suffix_of(name) in STEP_SUFFIXES for name in models):
        return _read_step_folder(archive, names, deadline, units_overridden)
    if len(models) > 1:
        found = listing(sorted(models, key=lambda name: suffix_of(name) in MESH_READERS), 4)
        raise FormatError(f"it is not clear which of its files make the product; unpack it and choose: {found}")
    path = archive.path / models[0]
    with blaming(path):
        scene = _read_file(require_content(archive.read(models[0])), models[0], archive, deadline, units_overridden)
    scene.instances = [
        replace(found, name=found.name.strip() or path.stem, former_name=former_name(found).strip() or path.stem)
        for found in scene.instances
    ]
    return scene


def _read_step_folder(source: Source, names: list[str], deadline: Deadline, units_overridden: bool) -> CadModel:
    from asap.formats.cad.step import read_step_files

    files = sorted((name for name in names if suffix_of(name) in STEP_SUFFIXES), key=natural_key)
    scene = read_step_files(source, files, deadline, units_overridden)
    if others := [name for name in names if is_pose_file(name)]:
        scene.warnings.append(f"ignored, as STEP files place their own parts: {listing(others)}")
    return scene


def _read_file(data: bytes, name: str, source: Source, deadline: Deadline, units_overridden: bool) -> CadModel:
    def read_beside(other: str) -> bytes:
        return source.read(posixpath.join(posixpath.dirname(name), other))

    path = source.path / name
    suffix = path.suffix.lower()
    if suffix in _DRAWING_SUFFIXES:
        from asap.formats.cad.dxf import read_dxf
        from asap.formats.cad.svg import read_svg

        return _within_limits((read_dxf if suffix == ".dxf" else read_svg)(data, deadline))
    count_triangles(suffix, data)
    if suffix in STEP_SUFFIXES:
        from asap.formats.cad.step import read_step

        return read_step(data, name, source, deadline, units_overridden)  # it says itself what its solids are
    if suffix in (".glb", ".gltf"):
        from asap.formats.cad.gltf import read_gltf

        scene = read_gltf(data, read_beside, deadline)
    elif suffix == ".3mf":
        from asap.formats.cad.threemf import read_3mf

        scene = read_3mf(data, path, deadline)
    else:
        scene = read_obj(data) if suffix == ".obj" else MESH_READERS[suffix](data)
    return _regrouped(_within_limits(scene), deadline)


def _within_limits(scene: CadModel) -> CadModel:
    limits.PARTS.check(len(scene.instances))
    limits.TRIANGLES.check(sum(len(instance.mesh.faces) for instance in scene.instances))
    return scene


def _regrouped(scene: CadModel, deadline: Deadline) -> CadModel:
    """Mesh formats do not promise that each of their objects is one part."""
    scene.instances, joined = join_patches(scene.instances)
    if joined:
        scene.warnings.append(f"joined from pieces that are closed only together: {listing(joined)}")
    if len(scene.instances) == 1:
        whole = scene.instances[0]
        scene.instances = [replace(whole, mesh=body) for body in split_mesh(whole.mesh, deadline)]
        if len(scene.instances) > 1:
            scene.warnings.append(
                f"the file is one mesh with {len(scene.instances)} bodies, each read as a part;"
                " if that is not the number of parts, export STEP or one file for each part"
            )
    return scene
