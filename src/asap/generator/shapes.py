"""The solids that generated products are made of. Sizes are in millimetres."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from manifold3d import CrossSection, Manifold, OpType

from asap.core.arrays import Array

Csg = Any  # a Manifold
Point = Sequence[float] | Array

PLAY = 0.2  # on each side of a sliding fit
_SIDES = 16


class Kit:
    """A product's parts, as they are added."""

    def __init__(self, wanted: int) -> None:
        self.parts: dict[str, Csg] = {}
        self._wanted, self._kinds = wanted, Counter[str]()
        self._holes = defaultdict[str, list[Csg]](list)

    @property
    def room(self) -> int:
        """How many more parts are wanted."""
        return self._wanted - len(self.parts)

    def add(self, kind: str, shape: Csg) -> str:
        self._kinds[kind] += 1
        self.parts[name := f"{kind}_{self._kinds[kind]}"] = shape
        return name

    def cut(self, name: str, hole: Csg) -> None:
        self.parts[name] -= hole
        self._holes[name].append(hole)

    def grow(self, name: str, shape: Csg) -> None:
        """Add material, but not in the holes that were cut."""
        self.parts[name] += shape - union(self._holes[name])


def box(low: Point, high: Point) -> Csg:
    return Manifold.cube(np.subtract(high, low).tolist()).translate(list(low))


def block(at: Point, width: float, depth: float, bottom: float, top: float) -> Csg:
    return box((at[0] - width / 2, at[1] - depth / 2, bottom), (at[0] + width / 2, at[1] + depth / 2, top))


def rod(at: Point, radius: float, bottom: float, top: float, sides: int = _SIDES) -> Csg:
    return Manifold.cylinder(top - bottom, radius, radius, sides).translate((at[0], at[1], bottom))


def ring(at: Point, inner: float, outer: float, bottom: float, top: float, sides: int = _SIDES) -> Csg:
    return rod(at, outer, bottom, top, sides) - rod(at, inner, bottom - 1, top + 1)


def screw(at: Point, radius: float, tip: float, seat: float, hexagonal: bool) -> Csg:
    """With its head on the height `seat`."""
    return rod(at, radius, tip, seat) + rod(at, 1.7 * radius, seat, seat + 1.4 * radius, 6 if hexagonal else _SIDES)


def gear(at: Point, bore: float, radius: float, teeth: int, bottom: float, top: float) -> Csg:
    angles = (np.arange(teeth)[:, None] + [0.0, 0.15, 0.45, 0.6]).ravel() * 2 * np.pi / teeth
    outline = (radius * np.tile([0.85, 1, 1, 0.85], teeth) * [np.cos(angles), np.sin(angles)]).T
    disc = CrossSection([outline]).extrude(top - bottom).translate((at[0], at[1], bottom))
    return disc - rod(at, bore, bottom - 1, top + 1)


def along_x(shape: Csg, y: float, z: float) -> Csg:
    """A shape that was made about the z axis, laid along the x axis through this point."""
    return shape.rotate((0, 90, 0)).translate((0, y, z))


def union(shapes: Sequence[Csg]) -> Csg:
    return Manifold.batch_boolean(list(shapes), OpType.Add)


def fasten(kit: Kit, rng: np.random.Generator, at: Point, radius: float, seat: float, through: list[str]) -> None:
    """A screw down through these parts, into a thread in the last. It gets a washer if there is room, by chance."""
    *clamped, tapped = through
    tip = min(kit.parts[name].bounding_box()[2] for name in clamped) - 1.5 * radius
    for name in clamped:
        kit.cut(name, rod(at, 1.12 * radius, tip, seat + 1))
    kit.cut(tapped, rod(at, radius, tip - 0.5, seat))
    if kit.room > 1 and rng.random() < 0.4:
        kit.add("washer", ring(at, 1.1 * radius, 2 * radius, seat, seat + 0.5 * radius))
        seat += 0.5 * radius
    kit.add("screw", screw(at, radius, tip, seat, radius > 2.5))
