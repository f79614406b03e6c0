"""The first rung of the path ladder: a part or a group, and one straight line.

Whether one part blocks another in a direction does not depend on the rest, so each pair is swept
at most once per axis, and only when the search asks.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.geometry.motions import blocks, direction_key, slide_collision
from asap.geometry.scene import Parts, Scene
from asap.geometry.sweeps import Unsettled, runs_to_boxes
from asap.model.plan import Reason, listed
from asap.paths.directions import Directions
from asap.paths.separations import ExtractionPath, line_out

# To show a close fit free takes long, and is wasted if another part plainly blocks; so each gets a quick look first.
_EFFORTS = (100.0, 2000.0, math.inf)
_PRESSING = -0.1  # a cosine with a contact normal below this pushes into the contact
_ALIKE = 0.999  # cosine between a preferred direction and an exact one that stands for it
_PLACES = 12  # given with a reason


@dataclass
class _Lane:
    """What is known of one part in one direction."""

    unknown: dict[int, float]  # parts that its box would meet, likeliest blockers first, and the effort spent on each
    blockers: set[int] = field(default_factory=set)


class StraightPaths:
    def __init__(self, scene: Scene, deadline: Deadline) -> None:
        self._scene, self._deadline = scene, deadline
        self._directions = Directions(scene)
        self._lanes: dict[tuple[int, bytes], _Lane] = {}
        self._places: dict[tuple[int, int, bytes], Array | None] = {}
        self._blocked: dict[tuple[Parts, Parts], tuple[Parts, Reason]] = {}  # it holds while those parts are there
        self._suggestions: dict[tuple[Parts, Parts], tuple[Array, Array]] = {}

    def why_blocked(self, group: Parts, others: Parts) -> Reason | None:
        """None if some straight line frees the group."""
        key = (group, self._touching(group, others))
        if key in self._blocked and self._blocked[key][0] <= others:
            return self._blocked[key][1]
        directions, places = self.ranked(group, others, None), dict[int, tuple[int, int, Array]]()
        for direction in directions:
            if (pair := self.blocked_pair(group, others, direction)) is None:
                return None
            places.setdefault(pair[1], (*pair, direction))
        names = self._scene.named(places)
        hits = [self._place(*sweep) for sweep in list(places.values())[:_PLACES]]
        points = [hit.round(7).tolist() for hit in hits if hit is not None]
        reason = Reason("path", f"blocked by {listed(names)} in all {len(directions)} directions tried", names, points)
        self._blocked[key] = frozenset(places), reason
        return reason

    def lines(
        self, group: Parts, others: Parts, world_from_assembly: Array | None, preferred: Array | None = None
    ) -> Iterator[ExtractionPath]:
        """Free lines, best first. Given a pose, only those that stay above the table."""
        scene, hull = self._scene, self._scene.hull_points(group)
        up = None if world_from_assembly is None else world_from_assembly[2, :3]
        height = 0.0 if world_from_assembly is None else (hull @ up).min() + world_from_assembly[2, 3]
        directions = self.ranked(group, others, up)
        if preferred is not None:
            nearest = directions[(directions @ preferred).argmax()]
            directions = np.vstack([nearest if nearest @ preferred > _ALIKE else preferred, directions])
        for direction in directions:
            if any(self._lane(part, direction).blockers & others for part in group):
                continue
            line = line_out(scene, group, others, direction)
            if up is not None and height + line.length * (direction @ up) < -0.5 * scene.tolerance:
                continue
            if self.blocked_pair(group, others, direction) is None:
                yield line

    def promising(self, group: Parts, others: Parts) -> Iterator[Array]:
        """Directions that a quick look does not show to be blocked, best first."""
        for direction in self.ranked(group, others, None):
            if all(self._blocker(part, others, direction, _EFFORTS[0]) is None for part in sorted(group)):
                yield direction

    def ranked(self, group: Parts, others: Parts, up: Array | None) -> Array:
        """Directions that press into no contact come first; of those the most upward, then the most open."""
        key = (group, self._touching(group, others))
        if key not in self._suggestions:
            self._suggestions[key] = self._directions.suggest(*key)
        directions, normals = self._suggestions[key]
        if up is not None:
            directions = (
                np.vstack([directions, up]) if (directions @ up).max() > 1 - 1e-3 else np.vstack([up, directions])
            )
        opening = (directions @ normals.T).min(axis=1, initial=1.0)
        rise = np.zeros(len(directions)) if up is None else directions @ up
        return directions[np.lexsort((-np.round(opening, 1), -np.round(rise, 2), opening < _PRESSING))]

    def _touching(self, group: Parts, others: Parts) -> Parts:
        return others & frozenset().union(*(self._scene.neighbours[part] for part in group))

    def _blocker(self, part: int, others: Parts, direction: Array, effort: float) -> int | None:
        """One of the others that stops the part in this direction, if a sweep of at most this effort shows it."""
        lane = self._lane(part, direction)
        if known := lane.blockers & others:
            return min(known)
        for other in [other for other, spent in lane.unknown.items() if other in others and spent < effort]:
            try:
                is_blocked = self._blocks(part, other, direction, effort)
            except Unsettled:
                lane.unknown[other] = effort
                continue
            del lane.unknown[other]
            if is_blocked:
                lane.blockers.add(other)
                return other
        return None

    def blocked_pair(self, group: Iterable[int], others: Parts, direction: Array) -> tuple[int, int] | None:
        """A part of the group, and one of the others that stops it."""
        members = sorted(group)
        if len(members) > 1:  # start where a blocker is known, or likely
            near = self._scene.neighbours
            members.sort(key=lambda part: (not self._lane(part, direction).blockers & others, not near[part] & others))
        for effort, part in product(_EFFORTS, members):
            if (other := self._blocker(part, others, direction, effort)) is not None:
                return part, other
        return None

    def _lane(self, part: int, direction: Array) -> _Lane:
        key = (part, direction_key(direction))
        if key not in self._lanes:
            scene = self._scene
            runs, near = runs_to_boxes(scene.lows, scene.highs, part, direction), scene.neighbours[part]
            ahead = np.flatnonzero(runs < math.inf)
            met = sorted(ahead[np.argsort(runs[ahead], kind="stable")].tolist(), key=near.__contains__, reverse=True)
            self._lanes[key] = _Lane(dict.fromkeys(met, 0.0))
        return self._lanes[key]

    def _blocks(self, part: int, other: int, direction: Array, effort: float) -> bool:
        self._deadline.check()
        return blocks(self._scene, part, other, direction, effort)

    def _place(self, part: int, other: int, direction: Array) -> Array | None:
        key = (part, other, direction_key(direction))
        if key not in self._places:
            self._deadline.check()
            self._places[key] = slide_collision(self._scene, part, other, np.eye(4), direction, math.inf)
        return self._places[key]
