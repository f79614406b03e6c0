"""What every format's reader returns: meshes as stored, and where they stand."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError
from asap.formats.cad import limits
from asap.formats.cad.limits import FormatError
from asap.formats.cad.names import best_name
from asap.model.assembly import Colour, PartType

STEP_SUFFIXES = (".step", ".stp", ".stpz")


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in the file's unit."""

    vertices: Array
    faces: Array

    def __post_init__(self) -> None:
        check_indices(self.faces, len(self.vertices))
        check_coordinates(self.vertices)


@dataclass(frozen=True, eq=False)
class Branch:
    """One instance of a node that holds parts. Those that it holds share this object."""

    name: str  # may repeat, or be empty
    type: PartType = field(default_factory=PartType)


@dataclass(frozen=True, eq=False)
class Occurrence:
    name: str  # may repeat, or be empty
    mesh: Mesh
    assembly_from_part: Array = field(default_factory=lambda: np.eye(4))
    lineage: tuple[Branch, ...] = ()  # what holds it, the outermost first
    type: PartType = field(default_factory=PartType)
    colour: Colour | None = None
    former_name: str | None = None  # the `name` that the first release read, where that is another

    @property
    def parent(self) -> str:
        return best_name([branch.name for branch in reversed(self.lineage)])

    def __post_init__(self) -> None:
        if not (np.abs(self.assembly_from_part) < 1e30).all():
            raise FormatError(f"the placement of {self.name!r} is NaN or infinite")


@dataclass(eq=False)
class CadModel:
    instances: list[Occurrence]
    metres_per_unit: float | None = None  # None where the file does not say
    warnings: list[str] = field(default_factory=list)
    unit_is_customary: bool = False  # the format prescribes it, and exporters often ignore that
    from_solids: bool = False  # so an open mesh lacks a face


def former_name(instance: Occurrence) -> str:
    return instance.name if instance.former_name is None else instance.former_name


def check_indices(indices: Array, vertex_count: int) -> None:
    if indices.size and (indices.min() < 0 or indices.max() >= vertex_count):
        raise FormatError(f"a face's vertex index is out of range (there are {vertex_count} vertices)")


def check_coordinates(vertices: Array) -> None:
    if not (np.abs(vertices) < 1e30).all():
        raise FormatError("a vertex coordinate is NaN or infinite")


def submesh(vertices: Array, faces: Array) -> Mesh:
    """These faces, with only the vertices that they use."""
    used, corners = np.unique(faces, return_inverse=True)
    return Mesh(vertices[used], corners.reshape(-1, 3))


def join_meshes(meshes: list[Mesh]) -> Mesh:
    if len(meshes) == 1:
        return meshes[0]
    starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
    return Mesh(
        np.concatenate([mesh.vertices for mesh in meshes]),
        np.concatenate([mesh.faces + start for mesh, start in zip(meshes, starts)]),
    )


def read_bytes(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise FormatError("not a regular file")
    limits.BYTES.check(path.stat().st_size)
    return require_content(path.read_bytes())


def require_content(data: bytes) -> bytes:
    if not data or data.isspace():
        raise FormatError("the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise FormatError("this is a Git LFS pointer; run `git lfs pull`")
    return data


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Report whatever goes wrong with a file as one line that names it."""
    try:
        with np.errstate(all="ignore"):  # numbers that overflow are refused where they are used
            yield
    except FormatError as error:
        raise _input_error(path, str(error)) from error
    except OSError as error:
        raise _input_error(path, f"cannot read it: {error.strerror or error}") from error
    # Readers index into the file's structure freely, so damage to it surfaces as one of these.
    except KeyError as error:
        raise _input_error(path, f"malformed file: {error} is missing or unknown") from error
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError, RecursionError) as error:
        raise _input_error(path, f"malformed file: {error}") from error
    except MemoryError as error:
        raise _input_error(path, "too large for this machine's memory") from error


def _input_error(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: {cause[:300]}")
