"""Whether the parts keep out of the links of the cell that are fixed, or stand on the table."""

from __future__ import annotations

from collections.abc import Iterator

from asap.checks.check import Check
from asap.checks.trial import Trial
from asap.model.plan import PlanFault, Reason


class LinksCheck(Check):
    name = "table"  # as which a plan reports it, since the same hints help
    position = 20

    def applies(self) -> bool:
        return self.plan.cell is not None

    def plan_faults(self) -> Iterator[PlanFault]:
        from asap.checks.trips.links import link_faults
        from asap.robot.replay import replay

        for replayed in replay(self.plan):
            for text in dict.fromkeys(link_faults(self.subject.arms, replayed)):
                yield self.fault(text, replayed.index)

    def screen(self, trial: Trial) -> Trial | Reason:
        return trial.keeping_lines(self._why_not)

    def _why_not(self, trial: Trial) -> Reason | None:
        robot, pose = self.subject.pick_and_place, trial.world_from_assembly
        if robot is None or pose is None:
            return None
        for group, line in trial.way.moves:
            if link := robot.link_in_way(group, pose, line.path):
                ways = "way out leads" if trial.other_lines is None else "ways out lead"
                return Reason(self.name, f"its {ways} through the link {link}")
        return None
