"""Whether everything stands before and after each step, with only the stated parts held."""

from __future__ import annotations

from collections.abc import Iterator

from asap.checker.structure import same_pose
from asap.geometry.scene import Scene
from asap.model.deadline import Deadline
from asap.model.plan import Plan, fixed_parts
from asap.model.transforms import from_pose
from asap.physics.nesting import NestedStatics, joined_pairs
from asap.physics.statics import Statics
from asap.sequence.holding import can_carry


def statics_of(plan: Plan, scene: Scene, deadline: Deadline) -> Statics:
    for nest in (fixture for fixture in plan.fixtures if fixture.kind == "nest"):
        return NestedStatics(plan, scene, nest, deadline)
    joints = joined_pairs(plan, scene)
    fixed = scene.indices(fixed_parts(plan))
    return Statics(scene, plan.friction, joints, fixed, deadline, plan.stability, may_sag=plan.rule_set < 2)


def stability_faults(plan: Plan, scene: Scene, statics: Statics) -> Iterator[str]:
    for number, (step, following) in enumerate(zip(plan.steps, [*plan.steps[1:], None]), 1):
        pose, onto, held, moved = from_pose(step.pose), *map(scene.indices, (step.onto, step.held, step.moved))
        for move in step.moves:
            group, path = scene.indices(move.parts), [from_pose(at) for at in move.path]
            if not can_carry(statics, scene, group, scene.indices(move.parts[:1]), pose, path):
                yield f"step {number}: {', '.join(move.parts)} do not stay together in the hand"
        if falling := statics.falling(onto, pose, held):
            yield f"step {number}: {', '.join(scene.named(falling))} would fall before the move"
        if following is not None and scene.indices(following.onto) != onto | moved:
            held = frozenset()  # it waits while another group is built
        elif following is not None and same_pose(step, following):  # the hand lets go, unless it is to hold on
            held |= moved & scene.indices(following.held)
        if falling := statics.falling(onto | moved, pose, held):
            yield f"step {number}: {', '.join(scene.named(falling))} would fall after the move"
