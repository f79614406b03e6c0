"""The order that the project file asks for. The search also skips, unasked, the steps that it rules out."""

from __future__ import annotations

from collections.abc import Iterator

from asap.checks.check import Check
from asap.checks.trial import Insertion
from asap.model.plan import Reason


class RulesCheck(Check):
    name = "rules"
    position = 0

    def applies(self) -> bool:
        return bool(self.plan.before)

    def faults(self, step: Insertion) -> Iterator[Reason]:
        present = set(self.scene.named(step.onto | step.moved))
        for group in step.groups:
            own = set(self.scene.named(group))
            for first, second in self.plan.before:
                if first in own and second in present and second not in own:
                    yield Reason(self.name, f"{first} has to go on before {second}", [second])
