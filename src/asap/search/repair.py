"""The fewest parts to take off to reach one, by geometry alone.

The search is over the set of parts that may move, which starts as the wanted unit. All of a set that can come off is
taken off. For what is stuck, some exit has to be opened, so each exit's blockers make a larger set. Sets are tried
smallest first, so the first that frees the unit has the fewest parts.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

from asap.core.deadline import Deadline
from asap.geometry.scene import Parts, Scene
from asap.paths.ladder import Ladder
from asap.paths.separations import Separation
from asap.search.constraints import Constraints
from asap.search.exits import Exit, Exits
from asap.search.orders import ORDERS, ranked
from asap.search.teardown import Teardown

_CLIMBING_WORK = 1e7  # several seconds, and longer while a search makes headway
_FIRST_SHARE, _TEARDOWN_SHARE = 0.4, 0.5  # of the time left


@dataclass(frozen=True)
class Access:
    """How to get one unit out of the product."""

    ways: list[Separation]  # in order; once the unit has left in a group, the rest take that group apart
    taken_off: Parts  # besides the unit
    joined: Parts  # what leaves with the unit, and could not be parted from it
    fewest: bool = False  # whether the search has shown that no fewer will do


class Repair:
    """`best` is the answer so far, so a run may be stopped at any moment."""

    def __init__(self, scene: Scene, units: Sequence[Parts], rules: Constraints, part: int, deadline: Deadline) -> None:
        self._scene = scene
        self._units = units
        self._deadline = deadline
        self.unit = next(unit for unit in units if part in unit)
        self._rules = replace(rules, fixed=rules.fixed - self.unit)
        self.ladder = Ladder(scene, deadline, seed=0)
        self._exits = Exits(scene, self.ladder.straight, units, self._rules, deadline)
        self.best: Access | None = None

    def run(self) -> None:
        with self._deadline.share(_FIRST_SHARE):
            self._search(dive=True)
        complete = True
        if self.best is None or self.best.taken_off:
            with self._deadline.share(_TEARDOWN_SHARE) as stage:
                self._learn_other_ways()
            complete = not stage.cut
            if self.best is None or self.best.joined:
                self._search(dive=True)
            self._search(dive=False)
        if self.best is not None:
            self.best = replace(self.best, fewest=complete)

    def _learn_other_ways(self) -> None:
        """Threads, bent paths, and directions that only show once other parts are off."""
        order = partial(ranked, ORDERS["outside-in"], self._scene, 0)
        teardown = Teardown(self._scene, self.ladder, self._units, Constraints(), order, lambda done: None)
        try:
            teardown.climb(_CLIMBING_WORK)
        finally:
            for removal in teardown.leaf().all_removals():
                if removal.way.staying:
                    self._exits.learn(removal.way)

    def _search(self, dive: bool) -> None:
        """To `dive` is to go on from the newest set, which finds some answer soon.

        An entry holds a set and blockers that have yet to be added to it. They are added one at a time, since most
        entries are never reached again.
        """
        order = count()
        seen = set[Parts]()
        queue: list[tuple[int, int, int, Parts, Iterator[Parts]]] = [(0, len(self.unit), 0, self.unit, iter(()))]
        while queue:
            self._deadline.check()
            depth, _, _, movable, blockers = heapq.heappop(queue)
            if movable & self._rules.fixed or not self._could_improve(movable):
                continue
            if (blocker := next(blockers, None)) is not None:
                heapq.heappush(queue, (depth, len(movable | blocker), next(order), movable | blocker, blockers))
            elif movable not in seen:
                seen.add(movable)
                ways, left = self._take_off(self._scene.everything, movable)
                if not self._is_inside(left):
                    self._keep(self._without_needless(ways))
                    return
                for unit, out in self._exits_to_open(movable & left, left - movable):
                    blockers = self._exits.blockers(unit, out, left - movable)
                    heapq.heappush(queue, (depth - dive, len(movable), next(order), movable, blockers))

    def _could_improve(self, movable: Parts) -> bool:
        return self.best is None or len(movable - self.unit) < len(self.best.taken_off) + bool(self.best.joined)

    def _is_inside(self, parts: Parts) -> bool:
        return self.unit < parts

    def _take_off(self, present: Parts, movable: Parts) -> tuple[list[Separation], Parts]:
        """Movable units, until the wanted one is out or nothing moves; and what is left. Single units go first."""
        ways = list[Separation]()
        while self._is_inside(present):
            units = sorted(self._exits.units_in(movable & present), key=lambda unit: unit != self.unit)
            tries = (self._exits.way_out(unit, present, movable, alone) for alone in (True, False) for unit in units)
            if (way := next(filter(None, tries), None)) is None:
                break
            ways.append(way)
            present = way.staying
        return ways, present

    def _exits_to_open(self, stuck: Parts, outside: Parts) -> list[tuple[Parts, Exit]]:
        """Every stuck unit has to come off, so any one may be chosen: the one with the fewest choices."""
        return min((self._choices(unit, stuck, outside) for unit in self._exits.units_in(stuck)), key=len)

    def _choices(self, first: Parts, stuck: Parts, outside: Parts) -> list[tuple[Parts, Exit]]:
        """Where only stuck units block an exit, one of them has to go first, or go along."""
        choices = []
        pending = [(first, out) for out in self._exits.of(first)]
        known = set(pending)
        for unit, out in pending:
            if next(self._exits.blockers(unit, out, outside), None) is not None:
                choices.append((unit, out))
                continue
            for blocker in self._exits.blockers(unit, out, stuck):
                ways_on = [*self._exits.of(blocker), *[out] * self._exits.can_take(blocker, out)]
                fresh = [pair for pair in dict.fromkeys((blocker, each) for each in ways_on) if pair not in known]
                pending += fresh
                known.update(fresh)
        return choices

    def _without_needless(self, ways: list[Separation]) -> list[Separation]:
        for unit in self._exits.units_in(_moved(ways) - self.unit):
            fewer, left = self._take_off(self._scene.everything, (_moved(ways) | self.unit) - unit)
            ways = ways if self._is_inside(left) else fewer
        return ways

    def _keep(self, ways: list[Separation]) -> None:
        """If the unit left in a group, take that apart on the bench."""
        taken_off = _moved(ways) - self.unit
        group = self._side_with_unit(ways)
        while self._is_inside(group) and (further := self._take_off(group, group)[0]):
            ways = ways + further
            group = self._side_with_unit(further)
        self.best = Access(ways, taken_off, group - self.unit)

    def _side_with_unit(self, ways: list[Separation]) -> Parts:
        sides = (*ways[-1].groups, ways[-1].staying) if ways else (self.unit,)
        return next(side for side in sides if self.unit <= side)


def _moved(ways: list[Separation]) -> Parts:
    return frozenset().union(*(way.moved for way in ways))
