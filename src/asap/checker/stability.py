"""Whether everything stands before and after each step, with only the stated parts held."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from asap.checker.structure import same_pose
from asap.geometry.scene import Scene
from asap.model.deadline import Deadline
from asap.model.plan import Plan
from asap.model.transforms import from_pose
from asap.physics.joints import joint_indices
from asap.physics.statics import Statics


def stability_faults(plan: Plan, scene: Scene, deadline: Deadline) -> Iterator[str]:
    joints = joint_indices(scene, plan.joints)
    joints += [pair for group in plan.preassembled for pair in pairwise(sorted(scene.indices(group)))]
    statics = Statics(scene, plan.friction, joints, scene.indices([] if plan.base is None else [plan.base]), deadline)
    for number, (step, following) in enumerate(zip(plan.steps, [*plan.steps[1:], None]), 1):
        pose, onto, held, moved = from_pose(step.pose), *map(scene.indices, (step.onto, step.held, step.moved))
        for move in step.moves:
            if len(statics.bodies(scene.indices(move.parts))) > 1:
                yield f"step {number}: no joint keeps {', '.join(move.parts)} together in the hand"
        if falling := statics.falling(onto, pose, held):
            yield f"step {number}: {', '.join(scene.named(falling))} would fall before the move"
        # The hand lets go, unless the next step has it hold on.
        if following is not None and same_pose(step, following):
            held |= moved & scene.indices(following.held)
        if falling := statics.falling(onto | moved, pose, held):
            yield f"step {number}: {', '.join(scene.named(falling))} would fall after the move"
