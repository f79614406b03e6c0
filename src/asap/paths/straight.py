"""The first rung of the path ladder: one part, one straight line.

Whether one part blocks another in a direction does not depend on the rest, so each pair is swept
at most once per direction, and only when the search asks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from asap.geometry.scene import Parts, Scene
from asap.geometry.sweeps import sweep_collision
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.model.plan import Reason, listed
from asap.paths.directions import suggest_directions

# Shares of a pair's tolerance. Together they stay under what `check` allows.
_DEPTH, _RESOLUTION = 0.7, 0.2
_STANDOFF = 0.03  # of the product's longest side, between the hulls at the start
_PRESSING = -0.1  # a cosine with a contact normal below this pushes into the contact


@dataclass(frozen=True, eq=False)
class Line:
    """A way out: from the assembled place, `length` along the unit `direction`."""

    direction: Array
    length: float
    rise: Array | None = None  # a further displacement, clear of everything

    @property
    def offsets(self) -> list[Array]:
        """The corners of the way in, ending at the assembled place."""
        out = self.direction * self.length
        return [*([] if self.rise is None else [out + self.rise]), out, np.zeros(3)]


@dataclass
class _Lane:
    """What is known of one part in one direction."""

    unknown: list[int]  # parts that its box would meet, likeliest blockers first
    blockers: set[int] = field(default_factory=set)


class StraightPaths:
    def __init__(self, scene: Scene, deadline: Deadline) -> None:
        self._scene, self._deadline = scene, deadline
        self._lanes: dict[tuple[int, bytes], _Lane] = {}
        self._suggestions: dict[tuple[int, Parts], tuple[Array, Array]] = {}

    def why_blocked(self, part: int, others: Parts) -> Reason | None:
        """None if some straight line frees the part."""
        directions, blockers = self._ranked(part, others, None), set()
        for direction in directions:
            blocker = self._blocker(part, others, direction)
            if blocker is None:
                return None
            blockers.add(blocker)
        names = self._scene.named(blockers)
        return Reason("path", f"blocked by {listed(names)} in all {len(directions)} directions tried", names)

    def lines(self, part: int, others: Parts, world_from_assembly: Array | None) -> Iterator[Line]:
        """Free lines, best first. Given a pose, only those that stay above the table."""
        scene, hull = self._scene, self._scene.solids[part].hull
        up = None if world_from_assembly is None else world_from_assembly[2, :3]
        height = 0.0 if world_from_assembly is None else (hull @ up).min() + world_from_assembly[2, 3]
        for direction in self._ranked(part, others, up):
            if self._lane(part, direction).blockers & others:
                continue
            rear = (hull @ direction).min()
            front = max(((scene.solids[other].hull @ direction).max() for other in others), default=rear)
            length = float(max(front - rear, 0.0) + _STANDOFF * scene.size)
            if up is not None and height + length * (direction @ up) < -0.5 * scene.tolerance:
                continue
            if self._blocker(part, others, direction) is None:
                yield Line(direction, length)

    def _ranked(self, part: int, others: Parts, up: Array | None) -> Array:
        """Directions that press into no contact come first; of those the most upward, then the most open."""
        key = (part, self._scene.neighbours[part] & others)
        if key not in self._suggestions:
            self._suggestions[key] = suggest_directions(self._scene, *key)
        directions, normals = self._suggestions[key]
        if up is not None:
            directions = (
                np.vstack([directions, up]) if (directions @ up).max() > 1 - 1e-3 else np.vstack([up, directions])
            )
        opening = (directions @ normals.T).min(axis=1, initial=1.0)
        rise = np.zeros(len(directions)) if up is None else directions @ up
        return directions[np.lexsort((-np.round(opening, 1), -np.round(rise, 2), opening < _PRESSING))]

    def _lane(self, part: int, direction: Array) -> _Lane:
        key = (part, direction.tobytes())
        if key not in self._lanes:
            scene = self._scene
            step = np.where(np.abs(direction) < 1e-12, 1e-12, direction)
            ends = np.array([scene.lows - scene.highs[part], scene.highs - scene.lows[part]]) / step
            enter, leave = np.maximum(ends.min(axis=0).max(axis=1), 0), ends.max(axis=0).min(axis=1)
            met = [other for other in np.flatnonzero(enter <= leave).tolist() if other != part]
            self._lanes[key] = _Lane(sorted(met, key=lambda other: (other not in scene.neighbours[part], enter[other])))
        return self._lanes[key]

    def _blocker(self, part: int, others: Parts, direction: Array) -> int | None:
        scene, lane = self._scene, self._lane(part, direction)
        if known := lane.blockers & others:
            return min(known)
        for other in [other for other in lane.unknown if other in others]:
            self._deadline.check()
            tolerance = scene.pair_tolerance(part, other)
            limit = scene.overlap(part, other) + _DEPTH * tolerance
            trees = scene.solids[part].tree, scene.solids[other].tree
            hit = sweep_collision(*trees, np.zeros(3), direction, math.inf, limit, _RESOLUTION * tolerance)
            lane.unknown.remove(other)
            if hit is not None:
                lane.blockers.add(other)
                return other
        return None
