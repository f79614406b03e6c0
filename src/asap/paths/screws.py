"""The second rung: unscrewing, or a turn as of a bayonet, and then a straight pull along the axis."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.transforms import from_twist, inverse, translation
from asap.geometry.contacts import surrounds
from asap.geometry.motions import PLANNED, group_collision, slide_collision, within_reach
from asap.geometry.probes import Probes
from asap.geometry.scene import Parts, Scene
from asap.geometry.sweeps import SweepEffort, Unsettled
from asap.geometry.threads import Spindle
from asap.geometry.turning import turning_collision
from asap.paths.separations import ExtractionPath, line_out

_LEG = math.radians(120)
_SPARE = math.radians(15)  # turned beyond where the thread lets go
_ANGLES = np.radians(np.arange(1.0, 360.0))
_MOST_TURNS = 300
_MATES = 3
_ANGLE_WORK = 400
_QUICK_LOOK = 1500  # overlaps of triangles


class TurningPaths:
    def __init__(self, scene: Scene, deadline: Deadline) -> None:
        self._scene, self._deadline = scene, deadline

    def screwed(self, group: Parts, others: Parts) -> ExtractionPath | None:
        for spindle, _ in self._spindles(group, others):
            for sense in (1, -1) if spindle.advance else ():
                if line := self._unscrewed(group, others, spindle, sense):
                    return line
        return None

    def turned(self, group: Parts, others: Parts) -> Generator[float, None, ExtractionPath | None]:
        """Yields the work done since last time."""
        tried: list[Spindle] = []
        for spindle, pair in self._spindles(group, others):
            if not spindle.advance and all(abs(spindle.axis @ other.axis) < 0.9999 for other in tried):
                tried.append(spindle)
                for direction in (spindle.axis, -spindle.axis):
                    if line := (yield from self._turned_and_pulled(group, others, spindle, pair, direction)):
                        return line
        return None

    def mates(self, group: Parts, others: Parts) -> list[tuple[int, int]]:
        """The few pairs in which one might turn in the other: one of them is curved, and they touch all round."""
        scene = self._scene
        pairs = [(a, b) for a in sorted(group) for b in sorted(scene.neighbours[a] & others)]
        pairs = [pair for pair in pairs if any(len(scene.solids[part].facets.errors) for part in pair)]
        pairs = [pair for pair in pairs if surrounds(scene.contacts(*pair).normals)]
        return sorted(pairs, key=lambda pair: -len(scene.contacts(*pair)))[:_MATES]

    def _spindles(self, group: Parts, others: Parts) -> Iterator[tuple[Spindle, tuple[int, int]]]:
        for a, b in self.mates(group, others):
            for spindle in (self._spindle(a, b), self._spindle(b, a)):
                if spindle is not None:
                    yield spindle, (a, b)

    def _spindle(self, part: int, other: int) -> Spindle | None:
        self._deadline.check()
        scene, gaps = self._scene, self._scene.contacts(part, other).gaps
        reach = 1.5 * max(float(np.median(gaps)), scene.overlap(part, other)) + 2 * scene.pair_resolution(part, other)
        return scene.spindle(part, other, reach)

    def _scouts(self, part: int) -> Probes:
        return self._scene.probes_at(part, 0.03 * self._scene.solids[part].diagonal, 1, 600)

    def _is_free(self, group: Parts, others: Parts, path: list[Array]) -> bool:
        for start, end in pairwise(path):
            self._deadline.check()
            if group_collision(self._scene, sorted(group), sorted(others), start, end) is not None:
                return False
        return True

    def _line(self, group: Parts, others: Parts, spindle: Spindle, angle: float, direction: Array) -> ExtractionPath:
        stops = np.linspace(0, angle, math.ceil(abs(angle) / _LEG) + 1)[1:]
        lead = [from_twist(spindle.twist(stop)) for stop in stops]
        return line_out(self._scene, group, others, direction, lead)

    def _unscrewed(self, group: Parts, others: Parts, spindle: Spindle, sense: int) -> ExtractionPath | None:
        direction = math.copysign(1.0, sense * spindle.advance) * spindle.axis

        def lets_go(angle: float, effort: float) -> bool:
            line = line_out(self._scene, group, others, direction, [from_twist(spindle.twist(sense * angle))])
            return self._seems_free(group, others, line, effort)

        if not self._is_free(group, others, [np.eye(4), from_twist(spindle.twist(sense * _LEG))]):
            return None
        low, most = 0.0, line_out(self._scene, group, others, direction).length / abs(spindle.advance)
        for effort in (_QUICK_LOOK, math.inf):  # a thread that still bites is soon seen, whereas a proof takes long
            high = most
            while high - low > _SPARE:
                middle = (low + high) / 2
                low, high = (low, middle) if lets_go(middle, effort) else (middle, high)
            if high > 2 * math.pi * _MOST_TURNS:
                return None
            line = self._line(group, others, spindle, sense * (high + _SPARE), direction)
            if self._is_free(group, others, line.path[1::-1]):
                break
        return line if self._is_free(group, others, line.path[::-1]) else None

    def _seems_free(self, group: Parts, others: Parts, line: ExtractionPath, effort: float) -> bool:
        """Whether sweeps of this effort find nothing in the way of the line's straight leg."""
        scene = self._scene
        for part in sorted(group):
            for other in within_reach(scene, part, sorted(others), line.start, line.path[0]):
                self._deadline.check()
                with suppress(Unsettled):
                    slide = line.start, line.direction, line.length
                    if slide_collision(scene, part, other, *slide, effort=SweepEffort(effort)) is not None:
                        return False
        return True

    def _turned_and_pulled(
        self, group: Parts, others: Parts, spindle: Spindle, pair: tuple[int, int], direction: Array
    ) -> Generator[float, None, ExtractionPath | None]:
        scene, (a, b) = self._scene, pair
        pull = translation(direction * line_out(scene, frozenset([a]), frozenset([b]), direction).length)

        def may_pull(angle: float) -> bool:
            self._deadline.check()
            start = from_twist(spindle.twist(angle))
            legs = ((a, b, start, pull @ start), (b, a, inverse(start), inverse(pull @ start)))
            return all(
                turning_collision(scene, own, other, self._scouts(own), begin, end, PLANNED) is None
                for own, other, begin, end in legs
            )

        is_open = []
        for angle in _ANGLES:
            is_open.append(may_pull(angle))
            yield _ANGLE_WORK
        # The middle of each stretch of angles at which the pair comes apart, the nearest first.
        edges = np.flatnonzero(np.diff([False, *is_open, False])).reshape(-1, 2)
        middles = [float(_ANGLES[first] + _ANGLES[last - 1]) / 2 for first, last in edges]
        for angle in sorted([*middles, *(middle - 2 * math.pi for middle in middles)], key=abs)[:8]:
            yield 100 * _ANGLE_WORK
            line = self._line(group, others, spindle, angle, direction)
            if self._is_free(group, others, line.path[::-1]):
                return line
        return None
