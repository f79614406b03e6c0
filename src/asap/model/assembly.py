"""A product as it was read: named parts, assembled, in metres."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError, unknown_name
from asap.model.rules import Rules

METRES_PER_UNIT = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}


@dataclass(frozen=True, eq=False)
class Part:
    """One rigid part in its assembled place. Its mesh may be open."""

    name: str
    vertices: Array  # (n, 3) float64, in the assembly frame
    faces: Array  # (m, 3) int64, anticlockwise seen from outside

    def __post_init__(self) -> None:
        # The compiled code trusts these, and does not check its indices.
        vertices, faces = np.ascontiguousarray(self.vertices, np.float64), np.ascontiguousarray(self.faces, np.int64)
        if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,) or not len(faces):
            raise InputError(f"part {self.name!r} needs vertices and faces as rows of three")
        if faces.min() < 0 or faces.max() >= len(vertices) or not np.isfinite(vertices).all():
            raise InputError(f"part {self.name!r} has a face without its vertex, or a vertex that is not finite")
        object.__setattr__(self, "vertices", vertices)
        object.__setattr__(self, "faces", faces)

    @property
    def bounds(self) -> Array:
        """The low and the high corner of its box. It is not kept, since a caller may move the vertices in place."""
        columns = np.ascontiguousarray(self.vertices.T)  # several times as fast as across rows
        return np.array([columns.min(axis=1), columns.max(axis=1)])


@dataclass(frozen=True, eq=False)
class Assembly:
    """Parts with unique names, and what the reader had to assume or leave out."""

    parts: tuple[Part, ...]
    warnings: tuple[str, ...] = ()
    rules: Rules = field(default_factory=Rules, repr=False)  # from a project file

    @property
    def names(self) -> list[str]:
        return [part.name for part in self.parts]

    @property
    def size(self) -> Array:
        """The sides of the bounding box."""
        return np.ptp(np.vstack([part.bounds for part in self.parts]), axis=0)

    def index(self, name: str) -> int:
        return self.indices([name])[0]

    def indices(self, names: Iterable[str]) -> list[int]:
        try:
            return list(map(self._numbers.__getitem__, names))
        except KeyError as error:
            raise unknown_name("part", error.args[0], self.names) from None

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {part.name: number for number, part in reversed([*enumerate(self.parts)])}
