"""A product's files, taken along to a worker that may not see our disk."""

from __future__ import annotations

import contextlib
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from asap.batch.runner import digest
from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.formats import cad
from asap.formats.cad.folder import MESH_READERS, is_pose_file, is_step_folder, suffix_of
from asap.formats.cad.gltf_data import buffer_files
from asap.formats.cad.scene import STEP_SUFFIXES, FormatError, blaming, read_bytes
from asap.formats.cad.sources import Folder, is_stray
from asap.formats.cad.step_links import linked_files
from asap.formats.project_file import Project, load_project, with_project
from asap.model.assembly import Assembly


@dataclass(frozen=True, eq=False)
class Bundle:
    path: Path  # as the user gave it
    cad_path: Path  # another, for a project file
    project: Project | None
    is_folder: bool
    files: dict[str, bytes] = field(repr=False)  # by their names in that folder, or beside that file

    @property
    def fingerprint(self) -> str:
        return digest(repr(self.project), *(piece for entry in sorted(self.files.items()) for piece in entry))

    def read(self, units: str | None, deadline: Deadline) -> Assembly:
        home = self.cad_path if self.is_folder else self.cad_path.parent
        with tempfile.TemporaryDirectory(prefix="asap-") as scratch:
            (folder := Path(scratch, home.name.strip(".") or "product")).mkdir()
            for name, content in self.files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
            try:
                entry = folder if self.is_folder else folder / self.cad_path.name
                assembly = cad.read_assembly(entry, units or (self.project.units if self.project else None), deadline)
            except InputError as error:
                raise InputError(str(error).replace(str(folder), str(home))) from None
        return assembly if self.project is None else with_project(assembly, self.project, self.path)


def bundle(path: Path) -> Bundle:
    project, named = load_project(path)
    with blaming(cad_path := Path(named)):
        if not cad_path.exists():
            raise FormatError("no such file or folder")
        files = _folder_files(Folder(cad_path)) if cad_path.is_dir() else _with_linked_files(cad_path)
    return Bundle(path, cad_path, project, cad_path.is_dir(), files)


def _folder_files(folder: Folder) -> dict[str, bytes]:
    """Those that are not read go along empty, since their names may call for a warning."""
    names = [name for name in folder.names() if not is_stray(name)]
    needed = [name for name in names if suffix_of(name) in MESH_READERS or is_pose_file(name)]
    if is_step_folder(names):
        needed = [name for name in names if suffix_of(name) in STEP_SUFFIXES]
        needed += linked_files(folder, {name: folder.read(name) for name in needed})
    folder.reserve(needed)
    return dict.fromkeys(names, b"") | {name: folder.read(name) for name in needed}


def _with_linked_files(path: Path) -> dict[str, bytes]:
    files, folder = {path.name: read_bytes(path)}, Folder(path.parent)
    if suffix_of(path.name) in STEP_SUFFIXES:
        return {name: folder.read(name) for name in linked_files(folder, files)} | files
    for name in buffer_files(files[path.name]) if suffix_of(path.name) in (".gltf", ".glb") else ():
        if not Path(name).is_absolute() and ".." not in Path(name).parts:
            with contextlib.suppress(FormatError):  # the reader says so, if it needs that one
                files[name] = folder.read(name)
    return files
