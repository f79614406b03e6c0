from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from products import assemble, capped_pair, jar

import asap
from asap.core.transforms import apply, from_pose, inverse, rotation, to_pose, translation
from asap.model.plan import Move, Step
from asap.report.timeline import Timeline
from asap.robot.kinematics import Kinematics


def span_of(timeline, step, phase):
    return next(span for span in timeline.spans if (span.step, span.phase) == (step, phase))


def test_a_part_goes_from_its_pickup_to_its_place_in_the_gripper(robot_plan):
    timeline, kinematics = Timeline(robot_plan), Kinematics(robot_plan.cell)
    for index, step in enumerate(robot_plan.steps):
        name, transfer = step.moved[0], span_of(timeline, index, "transfer")
        assert timeline.at(span_of(timeline, index, "reach").end).parts[name] == pytest.approx(
            from_pose(step.arm.pickup)
        )
        carried = timeline.at((transfer.start + transfer.end) / 2)
        tool = carried.links[robot_plan.cell.settings.gripper.tool_link]
        assert inverse(carried.parts[name]) @ tool == pytest.approx(from_pose(step.arm.grasp), abs=3e-4)
        assert carried.roles[name] == "moving"
    wanted = kinematics.table_pose(step.arm.table_angle) @ from_pose(step.pose)
    end = timeline.at(timeline.duration)
    assert all(np.allclose(pose, wanted) for pose in end.parts.values())
    assert set(end.roles.values()) == {"placed"}


def test_without_a_robot_parts_wait_apart_on_the_table_and_follow_their_paths():
    plan = asap.plan(assemble(capped_pair()))
    timeline = Timeline(plan)
    waiting = [apply(timeline.at(0).parts[part.name], part.vertices) for part in plan.assembly.parts]
    assert [points[:, 2].min() for points in waiting] == pytest.approx([0, 0, 0])
    for a, b in combinations(waiting, 2):
        assert ((a.min(axis=0) > b.max(axis=0)) | (b.min(axis=0) > a.max(axis=0))).any()
    for index, step in enumerate(plan.steps):
        insert, pose = span_of(timeline, index, "insert"), from_pose(step.pose)
        start = timeline.at(insert.start)
        assert start.parts[step.moved[0]] == pytest.approx(pose @ from_pose(step.moves[0].path[0]))
        assert all(np.allclose(start.parts[name], pose) for name in step.onto)
        assert [name for name, role in start.roles.items() if role == "held"] == step.held
        assert timeline.scene_from_assembly(index) == pytest.approx(pose)


def test_a_subassembly_is_built_apart_and_then_screwed_on_as_one():
    plan, still = asap.plan(assemble(jar()), asap.Options(up="z")), to_pose(np.eye(4))
    aside, above = to_pose(translation([0.2, 0, 0])), translation([0, 0, 0.1])

    def step(onto, parts, pose, start=above):
        return Step(onto=onto, moves=[Move(parts=parts, path=[to_pose(start), still])], pose=pose, held=[])

    steps = [step([], ["cup"], still), step([], ["block"], aside), step(["block"], ["lid"], aside)]
    steps.append(step(["cup"], ["block", "lid"], still, above @ rotation((0, 0, 1), 2.0)))
    timeline = Timeline(replace(plan, steps=steps))
    assert timeline.at(span_of(timeline, 3, "fetch").start).parts["lid"] == pytest.approx(from_pose(aside))
    insert = span_of(timeline, 3, "insert")
    halfway = timeline.at((insert.start + insert.end) / 2).parts
    assert halfway["cup"] == pytest.approx(np.eye(4))
    for name in ("block", "lid"):
        assert halfway[name] == pytest.approx(translation([0, 0, 0.05]) @ rotation((0, 0, 1), 1.0))


def test_a_plan_without_steps_shows_the_product_as_modelled(robot_plan):
    timeline = Timeline(replace(robot_plan, steps=[], status="no_plan"))
    assert timeline.duration == 0
    assert all(np.array_equal(pose, np.eye(4)) for pose in timeline.at(1.0).parts.values())
