"""The path ladder: a higher rung runs only when the lower ones free nothing."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import count, pairwise

from asap.geometry.motions import group_collision
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.paths.straight import StraightPaths
from asap.paths.subassemblies import free_groups
from asap.paths.ways import Way, line_out

# Yields the work done since last time, and returns what it found. A core does about 1.5 million in a second.
Search = Generator[float, None, Way | None]

_SCREW_WORK, _TURN_WORK, _FIRST_SLICE, _GROWTH = 1e5, 3e5, 6e4, 2.0
_SINKINGS = ((0.45, 2), (0.8, 4))  # tolerances that pushed parts may sink, and from which round on
_MOST_SLIDING = 24  # bodies in one interlock


class Ladder:
    def __init__(self, scene: Scene, deadline: Deadline, seed: int) -> None:
        self._scene, self._deadline, self._seed = scene, deadline, seed
        self.straight = StraightPaths(scene, deadline)

    def subassemblies(self, units: Sequence[Parts]) -> Iterator[Way]:
        """Ways for several units to leave together in a straight line."""
        everything = frozenset().union(*units)
        for group, direction in free_groups(self._scene, self.straight, units) if len(units) > 2 else ():
            yield Way([(group, line_out(self._scene, group, everything - group, direction))], everything - group)

    def past(self, way: Way, parts: Parts) -> Way | None:
        """A way that was found among other parts, if it also works among these."""
        extra = parts - way.parts
        if not extra:
            return way.among(parts)
        fewer = way.among(parts - extra)
        if fewer is None or len(fewer.moves) > 1:
            return None
        ((group, line),) = fewer.moves
        longer = line_out(self._scene, group, parts - group, line.direction, line.lead)
        # Beyond its old end the line is clear of the parts that it knew, so only the new ones matter.
        return Way([(group, longer)], parts - group) if self._is_free(group, extra, longer.path[::-1]) else None

    def _is_free(self, group: Parts, others: Parts, path: list[Array]) -> bool:
        for leg in pairwise(path):
            self._deadline.check()
            if group_collision(self._scene, sorted(group), sorted(others), *leg) is not None:
                return False
        return True

    def climb(self, units: Sequence[Parts], accept: Callable[[Way], Way | None]) -> Search:
        """The higher rungs, for units that no straight line parts. `accept` may turn a way round, or refuse it.

        Each unit gets a little effort, then each twice as much, as in Algorithm 2 of Assemble Them All.
        """
        from asap.paths.forced import ForcedSearch
        from asap.paths.screws import TurningPaths
        from asap.paths.sliding import SlidingSearch

        scene, everything = self._scene, frozenset().union(*units)
        movers = sorted(units, key=lambda unit: sum(scene.solids[part].diagonal for part in unit))
        movers = movers[:1] if len(units) == 2 else movers
        turning = TurningPaths(scene, self._deadline)
        for unit in movers:
            line = turning.screwed(unit, everything - unit)
            if line and (way := accept(Way([(unit, line)], everything - unit))):
                return way
            yield _SCREW_WORK

        def turned(unit: Parts) -> Search:
            yield _TURN_WORK
            line = turning.turned(unit, everything - unit)
            return Way([(unit, line)], everything - unit) if line else None

        def slid(bodies: Sequence[Parts]) -> Search:
            return (yield from SlidingSearch(scene, bodies, self._deadline).search())

        def forced(unit: Parts, sinking: float) -> Search:
            line = yield from ForcedSearch(scene, unit, everything - unit, self._seed, self._deadline).search(sinking)
            return Way([(unit, line)], everything - unit) if line else None

        # With its share of the effort, and the round in which it starts.
        searches = [(slid([unit, everything - unit]), 1.0, 0) for unit in movers]
        searches += [(turned(unit), 1.0, 0) for unit in movers]
        if 2 < len(units) <= _MOST_SLIDING:
            searches.append((slid(units), 4.0 * len(units), 0))
        searches += [(forced(unit, sinking), 4.0, first) for sinking, first in _SINKINGS for unit in movers]
        for number in count():
            for entry in [entry for entry in searches if entry[2] <= number]:
                allowance = entry[1] * _FIRST_SLICE * _GROWTH**number
                try:
                    while allowance > 0:
                        self._deadline.check()
                        work = next(entry[0])
                        allowance -= work
                        yield work
                except StopIteration as end:
                    if end.value is not None and (way := accept(end.value)):
                        return way
                    searches.remove(entry)
            if not searches:
                break
        return None
