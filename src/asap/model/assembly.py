"""A product as it was read: named parts, assembled, in metres."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError, unknown_name
from asap.model.rules import Rules

METRES_PER_UNIT = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}

Colour = tuple[float, float, float]  # sRGB, each from 0 to 1


@dataclass(frozen=True, kw_only=True)
class PartType:
    """What the CAD says of all instances of a part or a subassembly. What it does not say is empty."""

    name: str = ""
    number: str = ""
    description: str = ""
    material: str = ""
    density: float | None = None  # kg/m3: as the CAD states it, or else that of a known material
    fastener: str = ""  # what the project file says that it is, in the words of `model.fasteners`


@dataclass(frozen=True)
class Subassembly:
    """One instance of a node of the CAD tree. No part, and no other subassembly, has its name."""

    name: str
    type: PartType = PartType()


@dataclass(frozen=True, eq=False)
class Part:
    """One rigid part, in its assembled place. Its mesh may be open.

    Args:
        name: No other part of the assembly may have it.
        vertices: An array of shape (n, 3), in metres.
        faces: An array of shape (m, 3) of indices into `vertices`. Each triangle is anticlockwise, seen from outside.
        type: What the CAD says of the part: its `name`, `number`, `description`, `material` and `density` in kg/m³.
        within: The subassemblies of the CAD's tree that hold it, the outermost first.
        colour: Red, green and blue in sRGB, each from 0 to 1.
        former_name: What the first release of asap called the part, if that differs. The part is found by both names.

    Attributes:
        path: The names of the subassemblies in `within`.
        bounds: The low and the high corner of the box round it, in metres.

    Raises:
        InputError: An array has the wrong shape, a face has no vertex, or a vertex is not finite.
    """

    name: str
    vertices: Array
    faces: Array
    _: KW_ONLY
    type: PartType = PartType()
    within: tuple[Subassembly, ...] = ()
    colour: Colour | None = None
    former_name: str = ""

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
    def path(self) -> list[str]:
        """Its place in the CAD tree: the names of the subassemblies that hold it, the outermost first."""
        return [subassembly.name for subassembly in self.within]

    @property
    def bounds(self) -> Array:
        """The low and the high corner of its box. It is not kept, since a caller may move the vertices in place."""
        columns = np.ascontiguousarray(self.vertices.T)  # several times as fast as across rows
        return np.array([columns.min(axis=1), columns.max(axis=1)])


@dataclass(frozen=True, eq=False)
class Assembly:
    """A product: its parts, in their assembled places.

    Args:
        parts: At least one, each with a name of its own.
        warnings: A sentence for each thing that the reader had to assume or leave out.
        rules: What a project file says of the product. `read_assembly` fills it in.

    Attributes:
        names: The names of the parts, in their order.
        size: The sides of the box round the product, along x, y and z, in metres.
        subassemblies: By the name of each subassembly in the CAD's tree, the names of all parts in it.
    """

    parts: tuple[Part, ...]
    warnings: tuple[str, ...] = ()
    rules: Rules = field(default_factory=Rules, repr=False)

    @property
    def names(self) -> list[str]:
        return [part.name for part in self.parts]

    @property
    def size(self) -> Array:
        """The sides of the bounding box."""
        return np.ptp(np.vstack([part.bounds for part in self.parts]), axis=0)

    @cached_property
    def subassemblies(self) -> dict[str, list[str]]:
        """The parts in each subassembly, at any depth."""
        members: dict[str, list[str]] = {}
        for part in self.parts:
            for name in part.path:
                members.setdefault(name, []).append(part.name)
        return members

    def members(self, name: str) -> list[str]:
        """The part of this name, or the parts of this subassembly."""
        if normal_name(name) in self.subassemblies:
            return self.subassemblies[normal_name(name)]
        return [self.parts[self.index(name)].name]

    def knows(self, name: str) -> bool:
        return name in self._numbers or any(normal_name(name) in known for known in (self._numbers, self.subassemblies))

    def index(self, name: str) -> int:
        return self.indices([name])[0]

    def indices(self, names: Iterable[str]) -> list[int]:
        numbers = self._numbers
        try:
            return [numbers[name if name in numbers else normal_name(name)] for name in names]
        except KeyError as error:
            others = [name for name in self.subassemblies if name != error.args[0]]
            raise unknown_name("part", error.args[0], [*self.names, *others]) from None

    @cached_property
    def _numbers(self) -> dict[str, int]:
        former = {part.former_name: number for number, part in enumerate(self.parts) if part.former_name}
        return former | {part.name: number for number, part in reversed([*enumerate(self.parts)])}


def normal_name(name: str) -> str:
    """With each accent joined to its letter. macOS and some editors keep the two apart."""
    return unicodedata.normalize("NFC", name)
