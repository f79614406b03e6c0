"""The least for a person to do, and then the shortest cycle."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from asap.core.transforms import twist_between
from asap.geometry.scene import Parts, Scene
from asap.model.plan import Plan
from asap.paths.separations import ExtractionPath
from asap.search.nodes import Removal
from asap.search.objectives.objective import Objective, Rank, Scores, Tally

_NAMES = ("operator_steps", "turn_overs", "holds", "seconds")
# Nominal figures for a person: s to fetch a part, s to turn the product over, m/s and rad/s on the way in.
_FETCHING, _TURNING_OVER, _SPEED, _SPIN = 2.0, 5.0, 0.1, math.pi


class Effort(Objective):
    """`--objective effort`."""

    def __init__(self, scene: Scene, robot: bool) -> None:
        self._scene = scene
        self._robot = robot

    def estimates(self, removal: Removal) -> Iterator[Scores]:
        seconds = _TURNING_OVER * removal.turned
        if removal.arm is not None:
            seconds += sum(motion.times[-1] for motion in removal.arm.motions)
        elif removal.by_hand is not None or not self._robot:
            seconds += _FETCHING + max(self._duration(*move) for move in removal.way.moves)
        yield dict(
            zip(_NAMES, (removal.own_help * self._robot, int(removal.turned), len(removal.held), round(seconds, 1)))
        )

    def _duration(self, group: Parts, line: ExtractionPath) -> float:
        spins = (np.linalg.norm(twist_between(*leg)[3:]) for leg in pairwise(line.path[1:])) if len(line.lead) else ()
        centre = np.append(self._scene.centre_of_mass(group), 1.0)
        travel = np.linalg.norm(np.diff(np.array(line.path) @ centre, axis=0), axis=1).sum()
        return float(travel / _SPEED + sum(spins) / _SPIN)

    def tally(self, removal: Removal, scores: Scores) -> Tally:
        return Tally(tuple(scores[name] for name in _NAMES))

    def total(self, steps: Sequence[Scores]) -> Scores:
        return _total(steps)

    def allowance(self, bound: Rank) -> float:
        if self._robot or math.isinf(bound[0]):
            return bound[0]
        _, turn_overs, holds, *_ = bound
        return math.inf if turn_overs else holds


def _total(steps: Sequence[Scores]) -> Scores:
    return {name: round(sum(step[name] for step in steps), 1) for name in _NAMES}


def rescored(plan: Plan) -> Plan:
    """Once the arms have taken over some of the operator's tasks, which the search did not weigh."""
    if plan.objective is None or plan.objective.name != "effort":
        return plan
    steps = []
    for step in plan.steps:
        seconds = sum(motion.times[-1] for trip in step.trips for motion in trip.motions)
        seconds += _TURNING_OVER * step.scores["turn_overs"]
        own = {
            "operator_steps": len(step.operator),
            "seconds": round(seconds, 1) if step.arm else step.scores["seconds"],
        }
        steps.append(replace(step, scores=step.scores | own))
    scores = _total([step.scores for step in steps])
    return replace(plan, steps=steps, objective=replace(plan.objective, scores=scores, proven=False))
