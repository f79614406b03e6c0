"""A check that asap does not have: nobody can see a low part go in beside a tall one."""

from asap.checks.check import Check
from asap.model.plan import Reason


class ShadowCheck(Check):
    name = "shadow"

    def faults(self, step):
        heights = self.scene.highs[:, 2] - self.scene.lows[:, 2]
        tall = [part for part in sorted(step.onto) if heights[part] > 4 * heights[sorted(step.moved)].max()]
        if tall:
            names = self.scene.named(tall)
            yield Reason(self.name, f"it is in the shadow of {names[0]}", names)
