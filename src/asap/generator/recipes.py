"""What a generated product is made from: a family, a size and a seed."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from asap.core.deadline import Deadline
from asap.core.errors import InputError, unknown_name
from asap.core.transforms import about_z, apply, rotation
from asap.generator import machines, puzzles, structures
from asap.generator.shapes import Kit
from asap.model.assembly import Assembly, Part

FAMILIES: dict[str, Callable[[Kit, np.random.Generator], None]] = {
    "bracket": machines.bracket,
    "shaft": machines.shaft,
    "housing": machines.housing,
    "frame": structures.frame,
    "stack": structures.stack,
    "polycube": puzzles.polycube,
    "planar": puzzles.planar,
    "cabinet": structures.cabinet,
}
FEWEST_PARTS, MOST_PARTS = 3, 50
_EDITION = 1  # raise it when a recipe gives another product, so that old labels are not taken for its own
_LYING = 0.15  # the share that is modelled with y up, as many CAD programs do


@dataclass(frozen=True)
class Recipe:
    family: str
    parts: int  # a puzzle may end with a few less
    seed: int
    number: int

    @property
    def name(self) -> str:
        return f"{self.family}-{self.seed}-{self.number}"

    @property
    def fingerprint(self) -> str:
        return f"{self.name} of {self.parts}, edition {_EDITION}"

    def read(self, units: str | None = None, deadline: Deadline | None = None) -> Assembly:
        rng, kit = np.random.default_rng(zlib.crc32(self.name.encode())), Kit(self.parts)
        while len(kit.parts) < FEWEST_PARTS:
            FAMILIES[self.family](kit := Kit(self.parts), rng)
        turn = about_z(np.pi / 2 * rng.integers(4))
        if rng.random() < _LYING:
            turn = rotation((1.0, 0.0, 0.0), -np.pi / 2) @ turn
        parts = []
        for name, shape in kit.parts.items():
            mesh = shape.simplify(1e-6).to_mesh64()
            parts.append(Part(name, apply(turn, np.array(mesh.vert_properties[:, :3]) / 1e3), np.array(mesh.tri_verts)))
        return Assembly(tuple(parts[k] for k in rng.permutation(len(parts))))  # their order gives nothing away


def recipes(count: int, seed: int, families: Sequence[str] = (), most_parts: int = MOST_PARTS) -> list[Recipe]:
    """The families take turns. Sizes are spread evenly on a log scale; a larger count only adds to the list."""
    for family in set(families).difference(FAMILIES):
        raise unknown_name("family", family, FAMILIES)
    if not FEWEST_PARTS <= most_parts <= MOST_PARTS:
        raise InputError(f"--most-parts must be from {FEWEST_PARTS} to {MOST_PARTS}, not {most_parts}")
    kinds = list(dict.fromkeys(families or FAMILIES))
    sizes = FEWEST_PARTS * ((most_parts + 1) / FEWEST_PARTS) ** np.random.default_rng(seed).random(count)
    return [Recipe(kinds[number % len(kinds)], int(size), seed, number) for number, size in enumerate(sizes)]
