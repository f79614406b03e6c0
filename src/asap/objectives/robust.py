"""The chance that every insertion arrives under noise."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from asap.geometry.motions import direction_key
from asap.geometry.outlines import outlines_of
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.objectives.objective import FEW_UNITS, Objective, Scores, Tally
from asap.objectives.seats import Seats
from asap.paths.planar import BlockingGraph
from asap.paths.ways import Way
from asap.physics.planar_insertions import PlanarInsertions
from asap.physics.spatial_insertions import SpatialInsertions
from asap.sequence.nodes import Removal

TRIALS = 100
_MOST_PLANAR_PARTS = 60  # the blocking graph grows with the fourth power
_SPATIAL_EVALUATIONS, _PLANAR_EVALUATIONS = 12, 100  # for each unit


@dataclass
class _Record:
    """Trials are run only while a step could still be part of the best plan."""

    trials: Iterator[bool]
    run: int = 0
    failed: int = 0


class Robust(Objective):
    steers = wants_subassemblies = True

    def __init__(self, scene: Scene, units: Sequence[Parts], friction: float, seed: int, deadline: Deadline) -> None:
        self._deadline, self._seats = deadline, Seats(scene)
        self._spatial = SpatialInsertions(scene, friction, seed)
        self._planar: tuple[BlockingGraph, PlanarInsertions] | None = None
        self._records: dict[tuple[Parts, Parts, bytes], _Record] = {}
        if len(scene.solids) <= _MOST_PLANAR_PARTS and (outlines := outlines_of(scene)) is not None:
            graph = BlockingGraph(scene, outlines, deadline)
            if graph.comes_apart(units):
                self._planar = graph, PlanarInsertions(scene, outlines, friction, seed)

    def direction(self, group: Parts, onto: Parts, world_from_assembly: Array | None) -> Array | None:
        return self._seats.of(group, onto, world_from_assembly).direction if onto else None

    def cuts(self, units: Sequence[Parts]) -> list[Way] | None:
        return None if self._planar is None else self._planar[0].cuts(units)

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
            record.failed, record.run = record.failed + (not next(record.trials)), record.run + 1

    def _trials(self, way: Way) -> Iterator[bool]:
        ((group, line),) = way.moves
        if self._planar is None:
            return self._spatial.trials(group, way.staying, line.direction, line.length, line.start)
        return self._planar[1].trials(group, way.staying, line.direction, line.length)

    def tally(self, removal: Removal, scores: Scores) -> Tally:
        # A step that never arrived counts as rare, not impossible, so that the others still decide.
        return Tally((removal.own_help, -math.log(max(scores.get("robustness", 1.0), 0.1 / TRIALS))))

    def total(self, steps: Sequence[Scores]) -> Scores:
        return {"robustness": math.prod(step.get("robustness", 1.0) for step in steps)}
