"""Taking a product apart by geometry alone, with the whole path ladder.

Taking parts off never blocks others, so one greedy pass settles, for every order, what can come
apart at all. Without gravity that pass is the plan. With it, the search reuses the ways found here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from asap.checks.check import Check, Tier
from asap.checks.trial import Trial
from asap.geometry.scene import Parts, Scene
from asap.model.plan import Reason
from asap.paths.ladder import Ladder
from asap.paths.searches import Search
from asap.paths.separations import ExtractionPath, Separation, line_out
from asap.search.constraints import Constraints
from asap.search.nodes import Node, Removal

_RULED_OUT = Reason("path", "it could come off, but the project's rules put it before the others")


@dataclass
class _Core:
    """Units that have not come apart yet."""

    reasons: dict[Parts, Reason] = field(default_factory=dict)
    straight_tried: bool = False
    climbing: Search | None = None
    exhausted: bool = False
    work: float = 0.0


class Teardown:
    """What has come apart so far. It may be stopped at any moment, and taken up again."""

    def __init__(
        self,
        scene: Scene,
        ladder: Ladder,
        units: Sequence[Parts],
        constraints: Constraints,
        ranked: Callable[[Sequence[Parts]], list[Parts]],
        on_progress: Callable[[int], None],
        checks: Sequence[Check] = (),
    ) -> None:
        self._checks = [check for check in checks if check.tier == Tier.GEOMETRY]
        self._scene = scene
        self._ladder = ladder
        self._units = units
        self._constraints = constraints
        self._ranked = ranked
        self._on_progress = on_progress
        self._splits: dict[Parts, Separation] = {}
        self._cores = {scene.everything: _Core()} if len(units) > 1 else {}
        self.hard_ways: list[Separation] = []  # from the higher rungs
        self.needs_subassemblies = False

    @property
    def stuck(self) -> dict[Parts, dict[Parts, Reason]]:
        """Each group that is still together, with what blocks its units."""
        return {parts: core.reasons for parts, core in self._cores.items()}

    @property
    def units(self) -> list[Parts]:
        """The smallest groups so far."""
        return [*self._cores, *(unit for unit in self._units if not any(unit <= core for core in self._cores))]

    @property
    def separations(self) -> int:
        return len(self._splits)

    @property
    def is_exhausted(self) -> bool:
        """Whether every rung has given up on all that is left."""
        return all(core.exhausted for core in self._cores.values())

    @property
    def knows_what_locks(self) -> bool:
        return any(core.straight_tried for core in self._cores.values())

    def pull_straight(self) -> None:
        """Take off all that leaves in a straight line, alone or as a subassembly."""
        while untried := [parts for parts, core in self._cores.items() if not core.straight_tried]:
            self._pull_from(max(untried, key=len))

    def climb(self, work: float) -> None:
        """Try the higher rungs on what is left. Work that leads to a way out does not count.

        At first, it goes where the least has been done. The second half goes to the smallest group, so that many
        groups which each need a little more than their share can still be parted one by one.
        """
        self.pull_straight()
        half = work / 2
        while work > 0 and not self.is_exhausted:
            left = [parts for parts, core in self._cores.items() if not core.exhausted]
            parts = min(left, key=len if work < half < math.inf else lambda each: self._cores[each].work)
            core = self._cores[parts]
            if core.climbing is None:
                core.climbing = self._climbing(self._units_of(parts), core)
            try:
                done = next(core.climbing)
                core.work = core.work + done
                work = work - done
            except StopIteration as end:
                core.exhausted = True
                if end.value is not None:
                    work += core.work
                    self.hard_ways.append(end.value)
                    self._split(end.value)
                    self.pull_straight()

    def _climbing(self, units: Sequence[Parts], core: _Core) -> Search:
        bodies, reasons = self._ladder.locks.among(units)
        core.reasons = core.reasons | reasons
        if len(bodies) == 1:
            return None
        return (yield from self._ladder.climb(bodies, partial(self._allowed, units=units)))

    def leaf(self, parts: Parts | None = None) -> Node:
        """The last node of this disassembly."""
        node = Node(self._scene.everything if parts is None else parts)
        while way := self._splits.get(node.parts):
            inner = [self.leaf(group) for group in way.groups if group in self._splits]
            node = Node(way.staying, parent=node, removal=Removal(way, inner=inner))
        way = Separation(
            [(node.parts, line_out(self._scene, node.parts, frozenset(), np.array([0.0, 0.0, 1.0])))], frozenset()
        )
        return Node(frozenset(), parent=node, removal=Removal(way))

    def _units_of(self, parts: Parts) -> list[Parts]:
        return [unit for unit in self._units if unit <= parts]

    def _split(self, way: Separation, reasons: dict[Parts, Reason] | None = None) -> None:
        # One assignment, so that an interrupt cannot leave a part in no group.
        cores = {parts: core for parts, core in self._cores.items() if parts != way.parts}
        cores |= {side: _Core(reasons or {}) for side in (way.staying, *way.groups) if side not in self._units}
        self._cores = cores
        self._splits[way.parts] = way
        self._on_progress(len(self._splits))

    def _screened(self, way: Separation, other_lines: Iterable[ExtractionPath] | None = None) -> Separation | Reason:
        trial = Trial(way, other_lines=other_lines)
        for check in self._checks:
            outcome = check.screen(trial)
            if isinstance(outcome, Reason):
                return outcome
            trial = outcome
        return trial.way

    def _allowed(self, way: Separation, units: Sequence[Parts]) -> Separation | None:
        """The way, or the same relative motion with another group staying, if the rules and checks allow it."""
        for each in self._constraints.orientations(way, units):
            if not isinstance(self._screened(each), Reason):
                return each
        return None

    def _straight_out(self, unit: Parts, others: Parts, units: Sequence[Parts]) -> Separation | Reason:
        paths = self._ladder.straight
        if reason := paths.why_blocked(unit, others):
            return reason
        if not self._constraints.allow([unit], others, units):
            return _RULED_OUT
        lines = paths.lines(unit, others, None)
        return self._screened(Separation([(unit, next(lines))], others), lines)

    def _pull_from(self, parts: Parts) -> None:
        units = self._units_of(parts)
        left = parts
        reasons = self._cores[parts].reasons = {}
        for unit in self._ranked(units):
            if left == unit:
                break
            outcome = self._straight_out(unit, left - unit, units)
            if isinstance(outcome, Reason):
                reasons[unit] = outcome
            else:
                self._split(outcome, reasons)
                left -= unit
        if left == parts:
            ways = (self._allowed(way, units) for way in self._ladder.subassemblies(units))
            if way := next(filter(None, ways), None):
                self.needs_subassemblies = True
                self._split(way)
            else:
                self._cores[parts].straight_tried = True
