"""The path ladder: a higher rung runs only when the lower ones free nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import count, pairwise

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.geometry.motions import group_collision
from asap.geometry.scene import Parts, Scene
from asap.model.cache import Key
from asap.paths.locks import Locks
from asap.paths.searches import Search, Searches
from asap.paths.separations import ExtractionPath, Separation, line_out
from asap.paths.straight import StraightPaths
from asap.paths.subassemblies import free_groups

_Entry = tuple[Search, float, int]  # with its share of the effort, and the round in which it starts

_MATE_WORK, _FIRST_SLICE, _GROWTH = 5e4, 2e4, 2.0
_SINKINGS = ((0.45, 0), (0.8, 3))  # tolerances that pushed parts may sink, and from which round on
_MOST_SLIDING = 24  # bodies in one interlock


class Ladder:
    def __init__(self, scene: Scene, deadline: Deadline, seed: int) -> None:
        self._scene, self._deadline, self._seed = scene, deadline, seed
        self.straight, self.searches = StraightPaths(scene, deadline), Searches(scene.cache)
        self.locks = Locks(scene, deadline)

    def subassemblies(self, units: Sequence[Parts]) -> Iterator[Separation]:
        """Ways for several units to leave together in a straight line."""
        everything = frozenset().union(*units)
        for group, direction in free_groups(self._scene, self.straight, units) if len(units) > 2 else ():
            yield Separation([(group, line_out(self._scene, group, everything - group, direction))], everything - group)

    def past(self, way: Separation, parts: Parts) -> Separation | None:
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
        return Separation([(group, longer)], parts - group) if self._is_free(group, extra, longer.path[::-1]) else None

    def _is_free(self, group: Parts, others: Parts, path: list[Array]) -> bool:
        for leg in pairwise(path):
            self._deadline.check()
            if group_collision(self._scene, sorted(group), sorted(others), *leg) is not None:
                return False
        return True

    def climb(self, units: Sequence[Parts], accept: Callable[[Separation], Separation | None]) -> Search:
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

        def alone(unit: Parts, line: ExtractionPath | None) -> Separation | None:
            return Separation([(unit, line)], everything - unit) if line else None

        def screwed(unit: Parts) -> Search:
            line = turning.screwed(unit, everything - unit)
            yield 0.0 if line else _MATE_WORK * len(turning.mates(unit, everything - unit))
            return alone(unit, line)

        def turned(unit: Parts) -> Search:
            return alone(unit, (yield from turning.turned(unit, everything - unit)))

        def slid(*bodies: Parts) -> Search:
            return (yield from SlidingSearch(scene, bodies, self._deadline).search())

        def forced(unit: Parts, sinking: float) -> Search:
            search = ForcedSearch(scene, unit, everything - unit, self._seed, self._deadline)
            return alone(unit, (yield from search.search(sinking)))

        members = sorted(everything)
        setting: Key = (np.array(members), *scene.digests(members), scene.masses[members], *scene.scales)

        def entry(share: float, first: int, rung: Callable[..., Search], *given: Parts | float) -> _Entry:
            words = repr([sorted(each) if isinstance(each, frozenset) else each for each in given])
            return self.searches.run(rung(*given), (rung.__name__, words, self._seed, *setting), share), share, first

        for unit in movers:
            if (found := (yield from entry(1.0, 0, screwed, unit)[0])) and (way := accept(found)):
                return way
        searches = [entry(1.0, 0, slid, unit, everything - unit) for unit in movers]
        searches += [entry(2.0, 0, turned, unit) for unit in movers]
        if 2 < len(units) <= _MOST_SLIDING:
            searches.append(entry(2.0 * len(units), 0, slid, *units))
        searches += [entry(4.0, first, forced, unit, sinking) for sinking, first in _SINKINGS for unit in movers]
        allowances = dict.fromkeys((search for search, _, _ in searches), 0.0)  # what one overspends, it owes
        for number in count():
            for search, share, first in [each for each in searches if each[2] <= number]:
                allowances[search] += share * _FIRST_SLICE * _GROWTH**number
                try:
                    while allowances[search] > 0:
                        self._deadline.check()
                        work = next(search)
                        allowances[search] -= work
                        yield work
                except StopIteration as end:
                    if end.value is not None and (way := accept(end.value)):
                        return way
                    searches.remove((search, share, first))
            if not searches:
                break
        return None
