"""Whether everything stands before and after each step, and what has to be held for that."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from asap.checks.check import HOLDING, Check, Remedy, Tier
from asap.checks.structure import same_pose
from asap.checks.trial import Trial
from asap.core.transforms import from_pose
from asap.geometry.scene import Parts
from asap.model.plan import PlanFault, Reason, Step, listed


class StabilityCheck(Check):
    name = "stability"
    tier = Tier.STATICS
    position = 10

    def applies(self) -> bool:
        return self.plan.gravity

    def plan_faults(self) -> Iterator[PlanFault]:
        scene, steps = self.scene, self.plan.steps
        for index, (step, following) in enumerate(zip(steps, [*steps[1:], None])):
            clamped = scene.indices(step.clamped)
            states = {
                "before": (scene.indices(step.onto), scene.indices(step.held)),
                "after": (scene.indices(step.onto + step.moved), self._held_after(step, following)),
            }
            for when, (parts, held) in states.items():
                if names := scene.named(self.subject.statics.falling(parts, from_pose(step.pose), held | clamped)):
                    yield self.fault(f"{', '.join(names)} would fall {when} the move", index, names)

    def _held_after(self, step: Step, following: Step | None) -> Parts:
        if following is not None and {*following.onto} != {*step.onto, *step.moved}:
            return frozenset()  # it waits while another group is built
        held = self.scene.indices(step.held)
        if following is not None and same_pose(step, following):  # the hand lets go, unless it is to hold on
            held |= self.scene.indices(step.moved) & self.scene.indices(following.held)
        return held

    def screen(self, trial: Trial) -> Trial | Reason:
        """Finds what to hold, so that nothing falls before or after the step.

        The hand that brings a part may go on holding it through the next step, if that has the same pose. Otherwise
        the part has to stand when it is let go.
        """
        statics = self.subject.statics
        pose = trial.world_from_assembly
        most = trial.may_hold
        assert pose is not None
        moved, onto = trial.way.moved, trial.way.staying
        whole = onto | moved
        after = trial.next_holds
        if after is None:
            after = statics.fewest_holds(whole, pose, most, never=moved)
        unsteady = whole
        if after is not None and len(after - moved) <= most:
            held = statics.fewest_holds(onto, pose, most, after - moved)
            if held is None:
                unsteady = onto
            elif not statics.falling(whole, pose, held | after):
                return replace(trial, held=held, may_hold=0)
        names = self.scene.named(statics.falling(unsteady, pose) or unsteady)
        text = f"{'with' if unsteady is whole else 'without'} it, {listed(names)} would fall"
        if most:
            text += f", even with {most} held"
        return Reason(self.name, text, names)

    def remedy(self, trial: Trial, reason: Reason) -> Remedy | None:
        if trial.may_hold or not trial.spare_hands:
            return None
        return Remedy(HOLDING, replace(trial, may_hold=trial.spare_hands))
