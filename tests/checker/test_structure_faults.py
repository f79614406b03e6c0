"""Plans whose steps do not add up, break a rule, or take a wrong path."""

from dataclasses import replace

import numpy as np
import pytest
from products import assemble, box, jar, post
from spoiling import HOME, assert_fault, swap_last_two, with_arm, with_step

import asap
from asap.core.transforms import rotation, to_pose, translation
from asap.model.plan import Move, OperatorTask, Step


@pytest.fixture(scope="module")
def plan():
    return asap.plan(assemble(jar()))


def test_faults_of_structure_and_table_are_named(plan):
    assert_fault(replace(plan, steps=plan.steps[:2]), "2 separate groups")
    assert_fault(replace(plan, steps=plan.steps[::-1]), "no earlier step built")
    assert_fault(replace(with_step(plan, 2, held=["cup"]), hands=1), "more than 1 hands")
    assert_fault(with_step(plan, 2, pose=to_pose(translation([0, 0, -0.002]))), "2 mm through the table")
    assert_fault(with_step(plan, 1, moves=[Move(parts=["block"], path=[HOME, HOME])]), "does not start clear")
    assert_fault(
        with_step(plan, 1, moves=[Move(parts=["block"], path=plan.steps[1].moves[0].path[:1])]), "does not end"
    )
    assert_fault(replace(plan, status="timeout"), "no full plan")


def test_a_plan_needs_steps_even_for_one_group(plan):
    assert_fault(replace(plan, steps=[], preassembled=[plan.assembly.names]), "there are no steps")


def test_groups_that_move_together_need_paths_of_one_length(plan):
    first, (block,), (lid,) = plan.steps[0], plan.steps[1].moves, plan.steps[2].moves
    both = replace(plan.steps[1], moves=[block, replace(lid, path=[*lid.path, HOME])])
    assert_fault(replace(plan, steps=[first, both]), "its paths differ in length")


def test_only_what_is_there_can_be_held(plan):
    assert_fault(with_step(plan, 1, held=["lid"]), "holds a part that is not there yet")


def test_a_fixed_part_may_not_ride_on_others(plan):
    assert not asap.check(replace(plan, base="cup"))
    assert_fault(replace(plan, base="lid"), "moves lid, which is fixed to the table")


def test_a_rule_of_order_is_stored_and_checked(plan, tmp_path):
    product = replace(plan.assembly, rules=replace(plan.assembly.rules, before=[("cup", "lid")]))
    asap.save_plan(asap.plan(product), tmp_path)
    ruled = asap.load_plan(tmp_path)
    assert (ruled.before, asap.check(ruled)) == ([("cup", "lid")], [])
    assert asap.check(replace(ruled, before=[("lid", "block")])) == ["step 3: lid has to go on before block"]


def test_a_robot_plan_needs_its_cell_and_gravity(robot_plan):
    assert_fault(replace(robot_plan, cell=None), "has arm motion, but the plan has no cell")
    assert_fault(replace(robot_plan, gravity=False), "a robot works under gravity")


def test_a_robot_builds_only_on_what_was_put_down(robot_plan):
    assert_fault(replace(robot_plan, steps=robot_plan.steps[1:]), "builds on a group that no step put on the table")


def test_the_phases_of_a_trip_have_to_make_sense(robot_plan):
    arm = robot_plan.steps[1].arm
    assert_fault(with_arm(robot_plan, 1, motions=arm.motions[::-1]), "the arm must bring one group")
    assert_fault(with_arm(robot_plan, 1, motions=arm.motions[:-1]), "arm 1 does not go from home to a part, and back")
    assert_fault(with_step(robot_plan, 1, after=[arm]), "an arm cannot approach reach lift")
    person = OperatorTask(action="place", parts=["block"], instruction="")
    assert_fault(with_step(robot_plan, 1, arm=None, after=[arm], operator=[person]), "the operator brings its part")


def test_a_generous_tolerance_in_the_file_is_not_believed(plan):
    assert_fault(replace(swap_last_two(plan), tolerance=1.0), "passes through")


@pytest.mark.parametrize(("sides", "valid"), [(64, True), (4, False)])
def test_a_turning_path_is_checked_along_its_screw(sides, valid):
    solids = {"socket": box((-20, -20, 0), (20, 20, 20)) - post(8, 5, 21, sides), "key": post(8, 5, 40, sides)}
    plan = asap.plan(assemble(solids), asap.Options(gravity=False))
    path = [to_pose(translation([0, 0, 0.03]) @ rotation((0, 0, 1), np.pi / 2)), HOME]
    step = Step(onto=["socket"], moves=[Move(parts=["key"], path=path)], pose=HOME, held=[])
    assert (asap.check(replace(plan, steps=[step])) == []) is valid
