"""`check` and `simulate` have to fail on plans that are wrong."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from products import assemble, box, jar, post, seesaw, shut_in_pin

import asap
from asap.model.plan import Move, Step
from asap.model.transforms import from_pose, rotation, to_pose, translation
from asap.robot.ik import NumericalIk
from asap.robot.kinematics import Kinematics

HOME = to_pose(np.eye(4))


def with_step(plan, index, **changes):
    return replace(plan, steps=[replace(step, **changes) if k == index else step for k, step in enumerate(plan.steps)])


def with_arm(plan, index, **changes):
    return with_step(plan, index, arm=replace(plan.steps[index].arm, **changes))


def with_motion(plan, index, phase, **changes):
    motions = [replace(m, **changes) if m.phase == phase else m for m in plan.steps[index].arm.motions]
    return with_arm(plan, index, motions=motions)


def swap_last_two(plan):
    *rest, first, second = plan.steps
    return replace(
        plan, steps=[*rest, replace(second, onto=first.onto), replace(first, onto=first.onto + second.moved)]
    )


def through_the_wall(plan):
    """The arm brings the block in sideways, where the cup's wall is."""
    arm, kinematics = plan.steps[1].arm, Kinematics(plan.cell)
    inserted = np.array(next(m for m in arm.motions if m.phase == "insert").positions)
    start, end = kinematics.tool_poses(inserted[[0, -1]])
    aside = translation([0.06, 0, 0])
    corners = [start, aside @ start, aside @ end, end]
    path = np.vstack([np.linspace(a, b, 80) for a, b in pairwise(corners)])
    positions = NumericalIk(kinematics).follow(path, inserted[0])
    plan = with_motion(plan, 1, "insert", times=(np.arange(len(path)) * 0.03).tolist(), positions=positions.tolist())
    return with_step(plan, 1, moves=[Move(parts=["block"], path=[to_pose(translation([0.06, 0, 0])), HOME])])


def missed_grasp(plan):
    return with_arm(plan, 0, pickup=to_pose(translation([0.2, 0, 0]) @ from_pose(plan.steps[0].arm.pickup)))


def assert_fault(plan, words):
    faults = asap.check(plan)
    assert any(words in fault for fault in faults), faults


def test_the_unspoiled_plan_passes_both(robot_plan):
    assert asap.check(robot_plan) == []
    result = asap.simulate(robot_plan)
    assert (result.success, result.operator_steps) == (True, 0)
    assert 0 < result.max_position_error < 1e-3


@pytest.mark.parametrize(
    ("spoil", "fault", "outcome"),
    [
        (swap_last_two, "block passes through lid", ""),
        (through_the_wall, "block passes through cup", ""),
        (missed_grasp, "the gripper closes where cup is not", "the grasp missed cup"),
    ],
)
def test_check_and_simulate_both_fail(robot_plan, spoil, fault, outcome):
    spoiled = spoil(robot_plan)
    assert_fault(spoiled, fault)
    result = asap.simulate(spoiled)
    assert not result.success
    assert outcome in result.message
    assert result.max_position_error > 0.005


def test_a_grasp_too_weak_for_the_weight_fails_both(robot_plan):
    spoiled = with_arm(robot_plan, 0, force=0.2)
    assert_fault(spoiled, "cannot bear the weight")
    assert "slipped" in asap.simulate(spoiled).message


def test_arm_faults_are_named(robot_plan):
    arm = robot_plan.steps[1].arm
    transfer = next(m for m in arm.motions if m.phase == "transfer")
    assert_fault(with_motion(robot_plan, 1, "transfer", times=[t / 3 for t in transfer.times]), "too fast")
    assert_fault(with_motion(robot_plan, 1, "transfer", positions=transfer.positions[::-1]), "does not start where")
    assert_fault(with_arm(robot_plan, 1, table_angle=arm.table_angle - 0.3), "does not carry block along its path")
    assert_fault(with_arm(robot_plan, 1, width=arm.width + 0.002), "do not close on block")
    assert_fault(with_arm(robot_plan, 1, opening=0.045), "hits cup")
    assert_fault(with_step(robot_plan, 1, arm=None), "operator tasks must place block")
    assert_fault(with_arm(robot_plan, 1, pickup=robot_plan.steps[2].arm.pickup), "does not lie at rest")


def test_a_detour_through_the_table_is_found(robot_plan):
    home = np.array(robot_plan.cell.settings.arm.home)
    back = np.array(robot_plan.steps[0].arm.motions[-1].positions)
    positions = np.array([back[0], home + np.array([0, 1.6, 0, 0, 0, 0, 0]), home])
    assert_fault(
        with_motion(robot_plan, 0, "return", times=[0, 20, 40], positions=positions.tolist()), "hits rotary_table"
    )


def test_an_order_that_tips_over_is_found():
    assert_fault(
        swap_last_two(asap.plan(assemble(seesaw()), asap.Options(hands=1, up="z"))), "would fall after the move"
    )


def test_faults_of_structure_and_table_are_named():
    plan = asap.plan(assemble(jar()))
    assert_fault(replace(plan, steps=plan.steps[:2]), "2 separate groups")
    assert_fault(replace(plan, steps=plan.steps[::-1]), "no earlier step built")
    assert_fault(replace(with_step(plan, 2, held=["cup"]), hands=1), "more than 1 hands")
    assert_fault(with_step(plan, 2, pose=to_pose(translation([0, 0, -0.002]))), "2 mm through the table")
    assert_fault(with_step(plan, 1, moves=[Move(parts=["block"], path=[HOME, HOME])]), "does not start clear")
    assert_fault(
        with_step(plan, 1, moves=[Move(parts=["block"], path=plan.steps[1].moves[0].path[:1])]), "does not end"
    )
    assert_fault(replace(plan, status="timeout"), "no full plan")


def test_a_generous_tolerance_in_the_file_is_not_believed():
    assert_fault(replace(swap_last_two(asap.plan(assemble(jar()))), tolerance=1.0), "passes through")


@pytest.mark.parametrize(("sides", "valid"), [(64, True), (4, False)])
def test_a_turning_path_is_checked_along_its_screw(sides, valid):
    solids = {"socket": box((-20, -20, 0), (20, 20, 20)) - post(8, 5, 21, sides), "key": post(8, 5, 40, sides)}
    plan = asap.plan(assemble(solids), asap.Options(gravity=False))
    path = [to_pose(translation([0, 0, 0.03]) @ rotation((0, 0, 1), np.pi / 2)), HOME]
    step = Step(onto=["socket"], moves=[Move(parts=["key"], path=path)], pose=HOME, held=[])
    assert (asap.check(replace(plan, steps=[step])) == []) is valid


def test_a_loose_subassembly_may_not_be_tipped_on_its_way():
    plan = asap.plan(assemble(shut_in_pin()), asap.Options(robot=True, base="tray", up="z"))
    start, *_, end = np.array(plan.steps[-1].arm.motions[3].positions)
    tipped = (start + end) / 2 - 0.6 * np.eye(7)[5]
    motion = {"times": [0, 20, 40], "positions": [start.tolist(), tipped.tolist(), end.tolist()]}
    assert plan.steps[-1].moved == ["block", "pin"] and not asap.check(plan)
    assert_fault(with_motion(plan, len(plan.steps) - 1, "transfer", **motion), "tilted on the way")
