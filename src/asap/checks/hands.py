"""Whether there is a hand for each group that moves, and for each part that is held."""

from __future__ import annotations

from collections.abc import Iterator

from asap.checks.check import Check
from asap.checks.trial import Insertion, Trial
from asap.model.plan import Reason


class HandsCheck(Check):
    name = "stability"  # as which a plan reports it, since the same hints help
    position = 40

    def applies(self) -> bool:
        return self.plan.gravity

    def faults(self, step: Insertion) -> Iterator[Reason]:
        if len(step.groups) + len(step.held) > self.plan.hands:
            yield Reason(self.name, f"needs more than {self.plan.hands} hands")

    def screen(self, trial: Trial) -> Trial | Reason:
        if trial.spare_hands < 0:
            return Reason(self.name, f"{len(trial.way.moves)} groups have to move in one step")
        return trial
