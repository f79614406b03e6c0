"""Whether the overlaps that a plan relies on can be real, and are stated."""

from __future__ import annotations

from collections.abc import Iterator

from asap.checks.check import Check, Tier
from asap.model.plan import PlanFault
from asap.recognition.overlaps import overlap_notes, unexplained_overlaps


class OverlapsCheck(Check):
    name = "overlaps"
    tier = Tier.PRODUCT
    position = 10
    since = 2

    def plan_faults(self) -> Iterator[PlanFault]:
        plan, scene = self.plan, self.scene
        groups = [scene.indices(group) for group in plan.preassembled]
        for pair in unexplained_overlaps(scene, groups, {scene.indices(pair) for pair in plan.overlaps}):
            names = scene.named(pair)
            text = f"{' and '.join(names)} lie deep in each other, and that is no thread or press fit"
            yield self.fault(text, parts=names)
        for note in overlap_notes(scene, groups, slight=False):
            if note not in plan.assumptions:
                yield self.fault(f"the assumptions do not say: {note}")
