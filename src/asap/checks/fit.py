"""Whether a part still goes in once the loose ones have settled, and leaves them in their places.

An arm cannot feel for them as a hand does.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asap.checks.check import BY_HAND, HOLDING, Check, Remedy, Tier
from asap.checks.trial import Insertion, Trial
from asap.geometry.motions import is_straight
from asap.geometry.scene import Parts
from asap.model.plan import PlanFault, Reason, fixed_parts, listed
from asap.paths.binding import binding_parts
from asap.physics.statics.jamming import in_the_way

_DOWNWARD = 0.9  # cosine


class FitCheck(Check):
    name = "arm"  # as which a plan reports it, since a person can still do the step
    tier = Tier.ROBOT
    position = 10
    since = 2

    def applies(self) -> bool:
        return self.plan.cell is not None

    def plan_faults(self) -> Iterator[PlanFault]:
        for index, stored in enumerate(self.plan.steps):
            if stored.arm is None:
                continue
            step = Insertion.of(stored, self.plan, self.scene)
            assert step.world_from_assembly is not None
            rest = self.subject.statics.rest(step.onto, step.world_from_assembly, step.held)
            if names := self.scene.named(in_the_way(self.scene, rest, step.moved, step.paths[0])):
                text = f"{listed(stored.moved)} would run into {listed(names)}, where that has settled"
                yield self.fault(text, index, names)
            if names := self.scene.named(self._dragged(step)):
                text = f"{listed(stored.moved)} would drag {listed(names)} along, since the fit has no clearance"
                yield self.fault(text, index, names)

    def screen(self, trial: Trial) -> Trial | Reason:
        if trial.by_hand is not None or self._holds_to_fit(trial) == trial.held | trial.steadied:
            return trial
        if self._dragged(trial.insertion):
            return Reason(self.name, "its fit has no clearance, so the arm would drag the product along")
        return Reason(self.name, "loose parts have settled in its way, so it has to be eased in")

    def remedy(self, trial: Trial, reason: Reason) -> Remedy | None:
        holds = self._holds_to_fit(trial)
        if holds is None:
            return Remedy(BY_HAND, replace(trial, by_hand=reason))
        return Remedy(0 if trial.held else HOLDING, replace(trial, steadied=holds - trial.held))

    def _holds_to_fit(self, trial: Trial) -> Parts | None:
        """What is held already, and the parts that have to be kept in their places; None if that cannot be done."""
        statics = self.subject.statics
        way = trial.way
        pose = trial.world_from_assembly
        assert pose is not None
        held = trial.held | trial.steadied
        while len(held) <= trial.spare_hands:
            rest = statics.rest(way.staying, pose, held)
            if rest.falling:
                return None
            blockers = in_the_way(self.scene, rest, way.moved, way.moves[0][1].path)
            blockers |= self._dragged(replace(trial.insertion, held=held))
            if not blockers:
                return None if statics.falling(way.parts, pose, held | (trial.next_holds or frozenset())) else held
            held |= {max(sorted(blockers), key=self.scene.masses.__getitem__)}
        return None

    def _dragged(self, step: Insertion) -> Parts:
        """Loose parts that an exact fit would take along. From above, the table bears that force."""
        assert step.world_from_assembly is not None
        last_leg = step.paths[0][-2:]
        travel = last_leg[0][:3, 3]
        length = float(np.linalg.norm(travel))
        if not length or not is_straight(last_leg) or travel @ step.world_from_assembly[2, :3] > _DOWNWARD * length:
            return frozenset()
        binding = binding_parts(self.scene, step.moved, step.onto, travel / length)
        kept = step.held | self.scene.indices(fixed_parts(self.plan))
        return binding.difference(*(body for body in self.subject.statics.bodies(step.onto) if body & kept))
