"""`check` and `simulate` have to fail on plans that are wrong."""

from itertools import pairwise

import numpy as np
import pytest
from spoiling import HOME, assert_fault, swap_last_two, with_arm, with_motion, with_step

import asap
from asap.core.transforms import from_pose, to_pose, translation
from asap.model.plan import Move
from asap.robot.ik import NumericalIk
from asap.robot.kinematics import Kinematics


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
