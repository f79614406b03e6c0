"""The non-directional blocking graph of a planar product: who blocks whom, for every direction in its plane."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.groups import connected_groups
from asap.geometry.outlines import Outlines
from asap.geometry.scene import Parts, Scene
from asap.paths.separations import Separation, line_out

_INSET = 0.15  # tolerances; it parts outlines that touch, so that a sliding fit leaves a narrow range of directions
_EVERY_CUT = 10  # units; of more, only each unit with all that it pushes along is tried
_NARROW = 0.05  # rad: in such a range, the direction is that of an edge


def blocked_angles(moving: list[Array], fixed: list[Array]) -> Array:
    """Ranges (from, to) within a turn, in which a corner of either outline runs into an edge of the other."""
    ranges = [np.empty((0, 2))]
    for corners, loops, sign in ((moving, fixed, 1.0), (fixed, moving, -1.0)):
        for loop in loops:
            rays = sign * (loop - np.vstack([np.empty((0, 2)), *corners])[:, None])
            angles = np.arctan2(rays[..., 1], rays[..., 0])
            spans = (np.roll(angles, -1, axis=1) - angles + math.pi) % math.tau - math.pi
            starts = ((angles + np.minimum(spans, 0)) % math.tau).ravel()
            ranges.append(np.column_stack([starts, starts + np.abs(spans).ravel()]))
    found = np.vstack(ranges)
    found = np.clip(np.vstack([found, found[found[:, 1] > math.tau] - math.tau]), 0, math.tau)
    found = found[np.argsort(found[:, 0])]
    reached = np.maximum.accumulate(found[:, 1])
    begins = found[:, 0] > np.append(-1.0, reached[:-1])[: len(found)] + 1e-9
    return np.column_stack([found[begins, 0], reached[np.roll(begins, -1)]])


class BlockingGraph:
    """The circle of directions is cut into arcs, within each of which the same parts block each other."""

    def __init__(self, scene: Scene, outlines: Outlines, deadline: Deadline) -> None:
        self._scene, self._plane, count = scene, outlines.plane, len(scene.solids)
        overlap = max((scene.overlap(*pair) for pair in scene.near_pairs), default=0.0)
        inset = overlap / 2 + _INSET * min(map(scene.part_resolution, range(count)))
        loops, ranges = [outlines.loops([part], inset) for part in range(count)], {}
        for a, b in combinations(range(count), 2):
            deadline.check()
            ranges[a, b] = blocked_angles(loops[a], loops[b])
        ends = np.concatenate([[0.0], *(each.ravel() for each in ranges.values())])
        self._starts = np.unique(np.round(np.append(ends, ends + math.pi) % math.tau, 9))
        self._widths = np.diff(self._starts, append=math.tau)
        self._blocks = np.zeros((len(self._starts), count, count), dtype=bool)  # arc, moving part, blocker
        middles = self._starts + self._widths / 2
        for (a, b), each in ranges.items():
            self._blocks[:, a, b] = np.searchsorted(each.ravel(), middles) % 2
            self._blocks[:, b, a] = np.searchsorted(each.ravel(), (middles + math.pi) % math.tau) % 2
        sides = np.vstack([np.roll(loop, -1, axis=0) - loop for part in loops for loop in part] or [np.eye(2)])
        sides = sides[np.argsort(-np.linalg.norm(sides, axis=1), kind="stable")]
        self._edge_angles = np.arctan2(sides[:, 1], sides[:, 0])
        self._cuts: dict[Parts, list[Separation]] = {}
        self._insertions: dict[Parts, list[Separation]] = {}

    def comes_apart(self, units: Sequence[Parts]) -> bool:
        if len(units) == 1:
            return True
        way = next(iter(self.cuts(units)), None)
        sides = () if way is None else (way.moved, way.staying)
        return bool(sides) and all(self.comes_apart([unit for unit in units if unit <= side]) for side in sides)

    def cuts(self, units: Sequence[Parts]) -> list[Separation]:
        """The ways to part the units in two, the widest range first. Both sides hang together, if some cut's do."""
        parts = frozenset().union(*units)
        if parts not in self._cuts:
            ways = [way for _, way in sorted(self._free_cuts(sorted(units, key=min)), key=lambda each: -each[0])]
            self._cuts[parts] = [
                way for way in ways if self._is_whole(way.moved) and self._is_whole(way.staying)
            ] or ways
        return self._cuts[parts]

    def insertions(self, units: Sequence[Parts]) -> list[Separation]:
        """Each cut, with either side as the one that moves."""
        parts = frozenset().union(*units)
        if parts not in self._insertions:
            self._insertions[parts] = [way for cut in self.cuts(units) for way in (cut, cut.seen_from(cut.moved))]
        return self._insertions[parts]

    def _is_whole(self, parts: Parts) -> bool:
        return len(connected_groups(parts, self._scene.neighbours.__getitem__)) == 1

    def _free_cuts(self, units: list[Parts]) -> Iterator[tuple[float, Separation]]:
        members = np.array([[part in unit for part in range(len(self._scene.solids))] for unit in units], np.float32)
        blocks = members @ self._blocks @ members.T > 0
        for chosen in _candidates(blocks):
            free = np.asarray(~blocks[:, chosen][:, :, ~chosen].any(axis=(1, 2)))
            if free.any():
                moved, staying = (frozenset().union(*(u for u, c in zip(units, s) if c)) for s in (chosen, ~chosen))
                angle, width = self._middle_of_widest(free)
                direction = np.array([math.cos(angle), math.sin(angle)]) @ self._plane
                yield round(width, 6), Separation([(moved, line_out(self._scene, moved, staying, direction))], staying)

    def _middle_of_widest(self, free: Array) -> tuple[float, float]:
        order = np.roll(np.arange(len(free)), -int(free.argmin()))  # so that no range runs over the end
        runs = np.cumsum(~free[order])
        widths = np.bincount(runs, self._widths[order] * free[order])
        width, first = float(widths.max()), order[(runs == widths.argmax()) & free[order]][0]
        middle = self._starts[first] + width / 2
        offsets = (self._edge_angles - middle + math.pi / 2) % math.pi - math.pi / 2
        along_edge = offsets[np.abs(offsets) < width / 2]
        return float(middle + (along_edge[0] if width < _NARROW and len(along_edge) else 0.0)), width


def _candidates(blocks: Array) -> Array:
    """Rows that choose one side of each cut worth trying: the side without the first unit."""
    count = blocks.shape[1]
    if count <= _EVERY_CUT:
        return (np.arange(2, 2**count, 2)[:, None] >> np.arange(count) & 1).astype(bool)
    pushed = blocks | np.eye(count, dtype=bool)
    for _ in range(count.bit_length()):
        pushed = pushed.astype(np.float32) @ pushed.astype(np.float32) > 0
    rows = pushed.reshape(-1, count)
    rows = np.unique(rows ^ rows[:, :1], axis=0)
    return rows[rows.any(axis=1)]
