"""The first rung of the path ladder: a part or a group, and one straight line.

Whether one part blocks another in a direction does not depend on the rest, so each pair is swept
at most once per axis, and only when the search asks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from asap.geometry.motions import direction_key, slide_collision
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.model.plan import Reason, listed
from asap.paths.directions import suggest_directions
from asap.paths.ways import Line, line_out

_PRESSING = -0.1  # a cosine with a contact normal below this pushes into the contact
_PLACES = 12  # given with a reason


@dataclass
class _Lane:
    """What is known of one part in one direction."""

    unknown: list[int]  # parts that its box would meet, likeliest blockers first
    blockers: set[int] = field(default_factory=set)


class StraightPaths:
    def __init__(self, scene: Scene, deadline: Deadline) -> None:
        self._scene, self._deadline = scene, deadline
        self._lanes: dict[tuple[int, bytes], _Lane] = {}
        self._hits: dict[tuple[int, int, bytes], Array | None] = {}
        self._suggestions: dict[tuple[Parts, Parts], tuple[Array, Array]] = {}

    def why_blocked(self, group: Parts, others: Parts) -> Reason | None:
        """None if some straight line frees the group."""
        directions, places = self.ranked(group, others, None), dict[int, tuple[int, int, Array]]()
        for direction in directions:
            if (pair := self._blocked_pair(group, others, direction)) is None:
                return None
            places.setdefault(pair[1], (*pair, direction))
        names = self._scene.named(places)
        hits = [self._hit(*sweep) for sweep in list(places.values())[:_PLACES]]
        points = [hit.round(7).tolist() for hit in hits if hit is not None]
        return Reason("path", f"blocked by {listed(names)} in all {len(directions)} directions tried", names, points)

    def lines(self, group: Parts, others: Parts, world_from_assembly: Array | None) -> Iterator[Line]:
        """Free lines, best first. Given a pose, only those that stay above the table."""
        scene, hull = self._scene, self._scene.hull_points(group)
        up = None if world_from_assembly is None else world_from_assembly[2, :3]
        height = 0.0 if world_from_assembly is None else (hull @ up).min() + world_from_assembly[2, 3]
        for direction in self.ranked(group, others, up):
            if any(self._lane(part, direction).blockers & others for part in group):
                continue
            line = line_out(scene, group, others, direction)
            if up is not None and height + line.length * (direction @ up) < -0.5 * scene.tolerance:
                continue
            if self._blocked_pair(group, others, direction) is None:
                yield line

    def ranked(self, group: Parts, others: Parts, up: Array | None) -> Array:
        """Directions that press into no contact come first; of those the most upward, then the most open."""
        key = (group, others & frozenset().union(*(self._scene.neighbours[part] for part in group)))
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

    def blocker(self, part: int, others: Parts, direction: Array) -> int | None:
        """One of the others that stops the part in this direction."""
        lane = self._lane(part, direction)
        if known := lane.blockers & others:
            return min(known)
        for other in [other for other in lane.unknown if other in others]:
            blocks = self._blocks(part, other, direction)
            lane.unknown.remove(other)
            if blocks:
                lane.blockers.add(other)
                return other
        return None

    def _blocked_pair(self, group: Parts, others: Parts, direction: Array) -> tuple[int, int] | None:
        members = sorted(group)
        if len(members) > 1:  # start where a blocker is known, or likely
            near = self._scene.neighbours
            members.sort(key=lambda part: (not self._lane(part, direction).blockers & others, not near[part] & others))
        for part in members:
            if (other := self.blocker(part, others, direction)) is not None:
                return part, other
        return None

    def _lane(self, part: int, direction: Array) -> _Lane:
        key = (part, direction_key(direction))
        if key not in self._lanes:
            scene = self._scene
            step = np.where(np.abs(direction) < 1e-12, 1e-12, direction)
            ends = np.array([scene.lows - scene.highs[part], scene.highs - scene.lows[part]]) / step
            enter, leave = np.maximum(ends.min(axis=0).max(axis=1), 0), ends.max(axis=0).min(axis=1)
            met = [other for other in np.flatnonzero(enter <= leave).tolist() if other != part]
            self._lanes[key] = _Lane(sorted(met, key=lambda other: (other not in scene.neighbours[part], enter[other])))
        return self._lanes[key]

    def _blocks(self, part: int, other: int, direction: Array) -> bool:
        if (reverse := (other, part, direction_key(-direction))) in self._hits:
            return self._hits[reverse] is not None
        return self._hit(part, other, direction) is not None

    def _hit(self, part: int, other: int, direction: Array) -> Array | None:
        key = (part, other, direction_key(direction))
        if key not in self._hits:
            self._deadline.check()
            self._hits[key] = slide_collision(self._scene, part, other, np.eye(4), direction, math.inf)
        return self._hits[key]
