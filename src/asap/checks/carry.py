"""Whether a group stays together in the hand that carries it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from asap.checks.check import Check, Tier
from asap.checks.trial import Trial
from asap.core.arrays import Array
from asap.core.transforms import from_pose, translation
from asap.geometry.scene import Parts, Scene
from asap.model.plan import PlanFault, Reason
from asap.physics.statics.stability import Statics

_HANDLES = 4  # bodies of a group that are tried as the one to carry it by


class CarryCheck(Check):
    name = "carry"
    tier = Tier.STATICS
    position = 20

    def applies(self) -> bool:
        return self.plan.gravity

    def plan_faults(self) -> Iterator[PlanFault]:
        for index, step in enumerate(self.plan.steps):
            for move in step.moves:
                group, handle = self.scene.indices(move.parts), self.scene.indices(move.parts[:1])
                path = [from_pose(pose) for pose in move.path]
                if not can_carry(self.subject.statics, self.scene, group, handle, from_pose(step.pose), path):
                    yield self.fault(f"{', '.join(move.parts)} do not stay together in the hand", index, move.parts)

    def screen(self, trial: Trial) -> Trial | Reason:
        """The search asks `handles_of` before it plans a subassembly. One that has none arrives joined."""
        return trial


def can_carry(statics: Statics, scene: Scene, group: Parts, handle: Parts, pose: Array, path: Sequence[Array]) -> bool:
    """Whether no part falls off a group that is carried along a path by `handle`."""
    if len(statics.bodies(group)) == 1:
        return True
    if not np.allclose([pose[2, :3] @ each[:3, :3] for each in path], pose[2, :3], atol=1e-6):
        return False  # it is tilted on the way, and only joints can be trusted then
    return not statics.falling(group, translation([0.0, 0.0, 10 * scene.size]) @ pose, handle)


def handles_of(statics: Statics, scene: Scene, group: Parts, pose: Array, path: Sequence[Array]) -> Parts:
    """The parts by any of which a group can be carried."""
    bodies = sorted(statics.bodies(group), key=lambda body: -scene.masses[list(body)].sum())[:_HANDLES]
    return frozenset().union(*(body for body in bodies if can_carry(statics, scene, group, body, pose, path)))
