"""Polycubes and planar puzzles."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np
from manifold3d import CrossSection, JoinType
from numpy.random import Generator

from asap.core.arrays import Array
from asap.generator.shapes import PLAY, Csg, Kit, box, union

Voxel = tuple[int, int, int]

_CUBE, _BOARD = 20.0, 100.0  # mm
_SIDEWAYS = ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0))


def polycube(kit: Kit, rng: Generator) -> None:
    """A block of cubes, cut into pieces that leave upwards or sideways."""
    cells = kit.room * rng.uniform(3, 4)
    high = max(2, round(cells ** (1 / 3) * rng.uniform(0.6, 1)))
    wide = math.ceil(math.sqrt(cells / high))
    for piece in _carved(rng, (wide, math.ceil(cells / high / wide), high), kit.room, [*_SIDEWAYS, *[(0, 0, 1)] * 8]):
        kit.add("piece", _cubes(piece))


def _carved(rng: Generator, size: Voxel, pieces: int, ways_out: list[Voxel]) -> list[set[Voxel]]:
    tries = [_carved_once(rng, size, pieces, ways_out) for _ in range(4)]
    return min(tries, key=lambda found: abs(len(found) - pieces))[-pieces:]  # those that come off first can be left out


def _carved_once(rng: Generator, size: Voxel, pieces: int, ways_out: list[Voxel]) -> list[set[Voxel]]:
    """Pieces are grown from cells that have a free way out, so the puzzle comes apart."""
    left, found = {(x, y, z) for x, y, z in np.ndindex(*size)}, list[set[Voxel]]()
    while left:
        way, piece = ways_out[rng.integers(len(ways_out))], set[Voxel]()
        for _ in range(math.ceil(len(left) / max(pieces - len(found), 1) * rng.uniform(0.9, 1.6))):
            near = {_step(cell, step) for cell in piece for step in (*_SIDEWAYS, (0, 0, 1), (0, 0, -1))} & left
            free = [
                cell
                for cell in sorted(near if piece else left)
                if not any(_step(cell, way, far) in left for far in range(1, max(size)))
                and (way[2] or not any(_step(cell, (0, 0, 1), far) in left for far in range(1, size[2])))
            ]
            if free:
                piece.add(cell := free[rng.integers(len(free))])
                left.remove(cell)
        found += [piece] * bool(piece)
    return found


def _step(cell: Voxel, way: Voxel, far: int = 1) -> Voxel:
    return cell[0] + far * way[0], cell[1] + far * way[1], cell[2] + far * way[2]


def _cubes(cells: set[Voxel]) -> Csg:
    """With play at the sides, and none underneath."""
    spans = [np.array([cell, cell]) for cell in sorted(cells)]
    for a, b in combinations(sorted(cells), 2):
        low, high = np.minimum(a, b), np.maximum(a, b)
        if (high - low).max() == 1 and all(tuple(low + at) in cells for at in np.ndindex(*(high - low + 1))):
            spans.append(np.array([low, high]))
    play = np.array([PLAY, PLAY, 0.0])
    return union([box(_CUBE * low + play, _CUBE * (high + 1) - play) for low, high in spans])


def _tiles(rng: Generator, pieces: int) -> list[Csg]:
    side = math.ceil(math.sqrt(pieces * rng.uniform(3, 5)))
    square = CrossSection.square((1, 1))
    return [
        sum((square.translate(cell[:2]) for cell in sorted(piece)), CrossSection()).scale((_BOARD / side,) * 2)
        for piece in _carved(rng, (side, side, 1), pieces, list(_SIDEWAYS))
    ]


def _cuts(edge: Callable[[Generator], Array], turn: Callable[[Generator], float]) -> Callable[..., list[Csg]]:
    """A board, whose largest piece is cut in two again and again. `edge` runs along x through a piece of size 1."""

    def cut(rng: Generator, pieces: int) -> list[Csg]:
        corners = int(rng.choice([4, 4, 5, 6]))
        found = [CrossSection.circle(0.7 * _BOARD, corners).rotate(180 / corners)]
        while len(found) < pieces:
            *others, whole = sorted(found, key=lambda piece: piece.area())
            size, middle = math.sqrt(whole.area()), np.vstack(whole.to_polygons()).mean(axis=0)
            outline = np.vstack([(-99, 0), edge(rng), (99, 0), (99, 99), (-99, 99)]) + rng.uniform(-0.12, 0.12, 2)
            half = CrossSection([outline * size]).rotate(turn(rng)).translate(middle.tolist())
            sides = [*(whole ^ half).decompose(), *(whole - half).decompose()]
            if len(sides) == 2 and min(side.area() for side in sides) > 0.15 * whole.area():
                found = others + sides
            elif rng.random() < 0.05:  # no such cut may fit; a bite out of the piece changes that
                found = [*others, max(sides, key=lambda side: side.area())]
        return found

    return cut


def _notch(rng: Generator, lean: float) -> Array:
    width, depth = rng.uniform((0.1, 0.12), (0.22, 0.35))
    return np.array([(-width, 0), (-width * (1 - lean), depth), (width * (1 - lean), depth), (width, 0)])


def _square_turn(rng: Generator) -> float:
    return 90.0 * int(rng.integers(4))


def _any_turn(rng: Generator) -> float:
    return rng.uniform(0, 360)


PLANAR_KINDS: dict[str, Callable[[Generator, int], list[Csg]]] = {
    "tiles": _tiles,
    "steps": _cuts(lambda rng: np.array([(0, 0), (0, 1), (5, 1)]) * rng.uniform(0.1, 0.4), _square_turn),
    "tongues": _cuts(lambda rng: _notch(rng, 0.0), _square_turn),
    "wedges": _cuts(lambda rng: _notch(rng, rng.uniform(0.1, 0.9)), _any_turn),
    "shards": _cuts(lambda rng: np.zeros((1, 2)), _any_turn),
    "chevrons": _cuts(lambda rng: np.array([(-2, 1), (0, 0), (2, 1)]) * [1, rng.uniform(0.5, 3)], _any_turn),
}


def planar(kit: Kit, rng: Generator) -> None:
    """Flat pieces of one thickness, named after the kind of cut between them."""
    kind = str(rng.choice(list(PLANAR_KINDS)))
    for piece in PLANAR_KINDS[kind](rng, kit.room):
        shrunk = piece.offset(-PLAY, JoinType.Miter).decompose()
        kit.add(kind, max(shrunk, key=lambda each: each.area()).extrude(8))
