"""What every format's reader returns: meshes as stored, and where they stand."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asap.model.assembly import Array
from asap.model.errors import InputError


class FormatError(Exception):
    """Why a file cannot be used. `blaming` adds the file's name."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in the file's unit. Instances that share one are cleaned once."""

    vertices: Array
    faces: Array

    def __post_init__(self) -> None:
        check_indices(self.faces, len(self.vertices))
        check_coordinates(self.vertices)


@dataclass(frozen=True, eq=False)
class Instance:
    name: str  # may repeat, or be empty
    mesh: Mesh
    assembly_from_part: Array = field(default_factory=lambda: np.eye(4))

    def __post_init__(self) -> None:
        if not np.isfinite(self.assembly_from_part).all():
            raise FormatError(f"the placement of {self.name!r} is NaN or infinite")


@dataclass(eq=False)
class Scene:
    instances: list[Instance]
    metres_per_unit: float | None = None  # None where the file does not say
    warnings: list[str] = field(default_factory=list)


def check_indices(indices: Array, vertex_count: int) -> None:
    if indices.size and (indices.min() < 0 or indices.max() >= vertex_count):
        raise FormatError(f"a face's vertex index is out of range (there are {vertex_count} vertices)")


def check_coordinates(vertices: Array) -> None:
    if not (np.abs(vertices) < 1e30).all():
        raise FormatError("a vertex coordinate is NaN or infinite")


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
    data = path.read_bytes()
    if not data or data.isspace():
        raise FormatError("the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise FormatError("this is a Git LFS pointer; run `git lfs pull`")
    return data


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Report whatever goes wrong with a file as one line that names it."""
    try:
        yield
    except FormatError as error:
        raise _input_error(path, str(error)) from error
    except OSError as error:
        raise _input_error(path, f"cannot be read: {error.strerror or error}") from error
    # Readers index into the file's structure freely, so damage to it surfaces as one of these.
    except KeyError as error:
        raise _input_error(path, f"malformed file: {error} is missing or unknown") from error
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError, RecursionError) as error:
        raise _input_error(path, f"malformed file: {error}") from error
    except MemoryError as error:
        raise _input_error(path, "too large for this machine's memory") from error


def _input_error(path: Path, cause: str) -> InputError:
    return InputError(" ".join(f"{path}: {cause[:300]}".splitlines()))
