"""A quick proof that one part can never leave another.

If a part gets out, so does any ball within it. So it is locked if it holds a ball that fits through no opening of the
other part. That covers what is sealed in, caged or snapped into a socket.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.groups import connected_groups
from asap.geometry.bvh import HIGH, LOW, Tree, cast_rays, depths_and_feet, near_enough, new_stack
from asap.geometry.compiled import Vec, advance, compiled, vec
from asap.geometry.scene import Parts, Scene
from asap.model.plan import Reason

_RAYS = 300
_BALLS = 3  # of one part, that are tried
_CELLS = (0.5, 0.12, 0.03)  # of the ball's radius. Coarse ones cross a wide cavity, and fine ones tell a narrow neck
_MOST_CELLS = 20_000
_SLOTS = 65_521  # a prime
_SPAN = 1 << 20  # cells along an axis
_STEPS = ((1.0, 0.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, -1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, -1.0))


class Locks:
    def __init__(self, scene: Scene, deadline: Deadline) -> None:
        self._scene, self._deadline = scene, deadline
        self._balls, self._why_locked = cache(self._find_balls), cache(self._find_why_locked)

    def among(self, units: Sequence[Parts]) -> tuple[list[Parts], dict[Parts, Reason]]:
        """The units, with those that lock each other joined; and why each that is shut in cannot leave."""
        number_of = {part: number for number, unit in enumerate(units) for part in unit}
        links, reasons = [set[int]() for _ in units], {}
        for pair in self._scene.near_pairs:
            for part, other in (pair, pair[::-1]):
                own, theirs = number_of.get(part), number_of.get(other)
                if own is None or theirs is None or own == theirs or theirs in links[own]:
                    continue
                if (reason := self._why_locked(part, other)) is not None:
                    links[own].add(theirs)
                    links[theirs].add(own)
                    reasons[units[own]] = reason
        groups = connected_groups(range(len(units)), links.__getitem__)
        return [frozenset().union(*(units[number] for number in group)) for group in groups], reasons

    def _find_why_locked(self, part: int, other: int) -> Reason | None:
        self._deadline.check()
        scene, (centres, radii) = self._scene, self._balls(part)
        sinking = scene.overlap(part, other) + scene.pair_tolerance(part, other)
        is_within = ((centres > scene.lows[other]) & (centres < scene.highs[other])).all(axis=1) & (radii > 2 * sinking)
        for centre, radius in list(zip(centres[is_within].tolist(), radii[is_within].tolist()))[:_BALLS]:
            free = radius - sinking
            if any(_is_shut_in(scene.solids[other].tree, tuple(centre), free, cell * free) for cell in _CELLS):
                name = scene.names[other]
                text = f"no path can free it: it is {2e3 * radius:.3g} mm thick, and {name} has no opening that wide"
                return Reason("path", text, [name], [[round(each, 7) for each in centre]])
        return None

    def _find_balls(self, part: int) -> tuple[Array, Array]:
        """The centres and radii of balls within the part that lie apart, the largest first."""
        solid = self._scene.solids[part]
        points, normals = solid.sample_surface(_RAYS, np.random.default_rng(0))
        starts = points - 1e-6 * solid.diagonal * normals
        runs = cast_rays(solid.tree, starts, -normals)[0]
        middles = (starts - np.nan_to_num(runs, posinf=0.0)[:, None] / 2 * normals)[np.isfinite(runs)]
        radii, kept = depths_and_feet(solid.tree, middles)[0], list[int]()
        is_open = radii > 0
        while is_open.any() and len(kept) < 8 * _BALLS:
            kept.append(int(np.where(is_open, radii, 0.0).argmax()))
            is_open &= np.linalg.norm(middles - middles[kept[-1]], axis=1) > 2 * radii[kept[-1]]
        return middles[kept], radii[kept]


@compiled
def _is_shut_in(tree: Tree, start: Vec, radius: float, cell: float) -> bool:
    """Floods the grid cells in which a ball's centre could be. True if that ends within the mesh's box."""
    low, high, stack = vec(tree[0], 0, LOW), vec(tree[0], 0, HIGH), new_stack()
    seen, todo = np.zeros(_SLOTS, dtype=np.int64), np.zeros((_MOST_CELLS + 8, 3))
    least, top, count = radius - math.sqrt(3) / 2 * cell, 1, 0
    while top:
        top -= 1
        place = vec(todo, top, 0)
        point = advance(start, place, cell)
        if count and near_enough(tree, point, least, least, stack)[1] >= 0:
            continue
        for k in range(3):
            if not low[k] < point[k] < high[k] or count > _MOST_CELLS:
                return False
        for step in _STEPS:
            x, y, z = advance(place, step, 1.0)
            key = ((int(x) + _SPAN // 2) * _SPAN + int(y) + _SPAN // 2) * _SPAN + int(z) + _SPAN // 2
            slot = key % _SLOTS
            while seen[slot] != 0 and seen[slot] != key:
                slot = (slot + 7919) % _SLOTS
            if seen[slot] == 0:
                seen[slot], todo[top, 0], todo[top, 1], todo[top, 2] = key, x, y, z
                top, count = top + 1, count + 1
    return True
