"""The chance that every insertion arrives under noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.geometry.motions import direction_key
from asap.geometry.outlines import Outlines, outlines_of
from asap.geometry.scene import Parts, Scene
from asap.paths.planar import BlockingGraph
from asap.paths.separations import Separation
from asap.physics.contact_sim.planar_insertions import PlanarInsertions
from asap.physics.contact_sim.spatial_insertions import SpatialInsertions
from asap.search.context import Screen
from asap.search.nodes import Node, Removal
from asap.search.objectives.objective import FEW_UNITS, Objective, Scores, Tally
from asap.search.objectives.seats import Seats

TRIALS = 100
_MOST_PLANAR_PARTS = 60  # the blocking graph grows with the fourth power
_GOOD_ENOUGH = 0.98  # for a plan that a network suggested; so the network costs at most the rest
_SCREENED = 64  # insertions of one state
_SPATIAL_EVALUATIONS, _PLANAR_EVALUATIONS = 12, 100  # for each unit


@dataclass
class _Record:
    """Trials are run only while a step could still be part of the best plan."""

    trials: Iterator[bool]
    run: int = 0
    failed: int = 0


class Robust(Objective):
    """`--objective robust`."""

    steers = wants_subassemblies = True

    def __init__(
        self,
        scene: Scene,
        units: Sequence[Parts],
        friction: float,
        seed: int,
        deadline: Deadline,
        screen: Callable[[Outlines], Screen | None],
    ) -> None:
        self._deadline = deadline
        self._seats = Seats(scene)
        self._spatial = SpatialInsertions(scene, friction, seed)
        self._planar: tuple[BlockingGraph, PlanarInsertions] | None = None
        self._screen: Screen | None = None
        self._suggested: dict[Parts, list[Separation]] = {}
        self._records: dict[tuple[Parts, Parts, bytes], _Record] = {}
        if len(scene.solids) <= _MOST_PLANAR_PARTS and (outlines := outlines_of(scene)) is not None:
            graph = BlockingGraph(scene, outlines, deadline)
            if graph.comes_apart(units):
                self._planar = graph, PlanarInsertions(scene, outlines, friction, seed)
                self._screen = screen(outlines)
                self.narrowed = self._screen is not None

    def direction(self, group: Parts, onto: Parts, world_from_assembly: Array | None) -> Array | None:
        return self._seats.of(group, onto, world_from_assembly).direction if onto else None

    def cuts(self, units: Sequence[Parts]) -> list[Separation] | None:
        """Where the network trusts some insertion, only the one that it trusts most."""
        if self._planar is None:
            return None
        ways = self._planar[0].insertions(units)
        parts = frozenset().union(*units)
        if not self.narrowed or self._screen is None or not ways:
            return ways
        if parts not in self._suggested:
            chances = self._screen(ways[:_SCREENED])
            self._suggested[parts] = [ways[chances.argmax()]] if chances.max() > 0.5 else ways
        return self._suggested[parts]

    def search_again(self, best: Node | None) -> bool:
        if not self.narrowed:
            return False
        chance = 0.0
        if best is not None and not best.help:
            chance = self.total([self.scores(removal) for removal in best.all_removals()])["robustness"]
        self.narrowed = _GOOD_ENOUGH <= chance < 1  # to show that none beats a perfect plan takes no simulation
        return not self.narrowed

    def budget(self, units: int) -> float:
        if self._planar is None:
            return _SPATIAL_EVALUATIONS * units
        return math.inf if units <= FEW_UNITS else _PLANAR_EVALUATIONS * units

    def estimates(self, removal: Removal) -> Iterator[Scores]:
        way = removal.way
        if not way.staying or len(way.moves) > 1:
            yield {}
            return
        key = (way.moved, way.staying, direction_key(way.moves[0][1].direction))
        if key not in self._records:
            self._records[key] = _Record(self._trials(way))
        record = self._records[key]
        while True:
            yield {"robustness": round(1 - record.failed / TRIALS, 6)}
            if record.run == TRIALS:
                return
            self._deadline.check()
            record.failed = record.failed + (not next(record.trials))
            record.run = record.run + 1

    def _trials(self, way: Separation) -> Iterator[bool]:
        ((group, line),) = way.moves
        if self._planar is None:
            return self._spatial.trials(group, way.staying, line.direction, line.length, line.start)
        return self._planar[1].trials(group, way.staying, line.direction, line.length)

    def tally(self, removal: Removal, scores: Scores) -> Tally:
        # A step that never arrived counts as rare, not impossible, so that the others still decide.
        return Tally((removal.own_help, -math.log(max(scores.get("robustness", 1.0), 0.1 / TRIALS))))

    def total(self, steps: Sequence[Scores]) -> Scores:
        return {"robustness": math.prod(step.get("robustness", 1.0) for step in steps)}
