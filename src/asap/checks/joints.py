"""Whether there is ground for each joint that a plan relies on."""

from __future__ import annotations

from collections.abc import Iterator

from asap.checks.check import Check, Tier
from asap.core.groups import connected_groups
from asap.model.options import Options
from asap.model.plan import Joint, PlanFault
from asap.recognition.joints import find_joints, touches


class JointsCheck(Check):
    """The meshes have to show a detected joint. They cannot show any other, so the reader has to be told of it."""

    name = "joints"
    tier = Tier.PRODUCT

    def applies(self) -> bool:
        return self.plan.gravity

    def plan_faults(self) -> Iterator[PlanFault]:
        stated = set(self.plan.assumptions)
        for joint in self.plan.joints:
            if joint.is_assumed and str(joint) not in stated:
                text = f"the joint of {' and '.join(joint.parts)} is assumed, but is not among the assumptions"
                yield self.fault(text, parts=joint.parts)
        yield from self._floating_faults([joint for joint in self.plan.joints if joint.kind == "floating"])
        yield from self._detected_faults([joint for joint in self.plan.joints if not joint.is_assumed])

    def _floating_faults(self, joints: list[Joint]) -> Iterator[PlanFault]:
        clusters = connected_groups(self.scene.everything, touches(self.scene).__getitem__) if joints else []
        for joint in joints:
            if any(self.scene.indices(joint.parts) <= cluster for cluster in clusters):
                text = f"{joint.parts[1]} does not float: it touches {joint.parts[0]}, or parts that lead to it"
                yield self.fault(text, parts=joint.parts)

    def _detected_faults(self, joints: list[Joint]) -> Iterator[PlanFault]:
        # Rule set 1 told joints by other signs than today's.
        finds_again = bool(joints) and self.plan.rule_set > 1
        found = {frozenset(joint.parts) for joint in find_joints(self.scene, Options())} if finds_again else set()
        for joint in joints:
            if frozenset(joint.parts) in found:
                continue
            first, second = self.scene.assembly.indices(joint.parts)
            both = " and ".join(joint.parts)
            if second not in self.scene.neighbours[first]:
                yield self.fault(f"{both} have a joint, but do not touch", parts=joint.parts)
            elif finds_again:
                yield self.fault(f"the meshes of {both} do not show their joint: {joint.reason}", parts=joint.parts)
