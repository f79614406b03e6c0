"""Plans in which something falls, or stands only by a joint that has no ground."""

from dataclasses import replace

import pytest
from products import assemble, bolted_shelf, box, jar, overhang, seesaw
from spoiling import HOME, assert_fault, swap_last_two, with_step

import asap
from asap.cli.app import run
from asap.core.transforms import to_pose, translation
from asap.model.joint_reasons import DECLARED, FLOATS, NUT_ON_THREAD, JointReason
from asap.model.plan import Move


@pytest.fixture(scope="module")
def plan():
    return asap.plan(assemble(jar()))


@pytest.fixture(scope="module")
def shelf():
    """With a cube on the frame, and a knob in the air beside it."""
    more = {"cube": box((15, -5, 50), (25, 5, 60)), "knob": box((33, -4, 30), (41, 4, 38))}
    plan = asap.plan(assemble(bolted_shelf() | more), asap.Options(up="z"))
    assert (plan.status, asap.check(plan)) == ("solved", [])
    return plan


def with_joint(plan, parts, reason, stated=True):
    joint = reason.joining(*parts)
    return replace(plan, joints=[*plan.joints, joint], assumptions=[*plan.assumptions, *[str(joint)] * stated])


def test_an_order_that_tips_over_is_found():
    assert_fault(
        swap_last_two(asap.plan(assemble(seesaw()), asap.Options(hands=1, up="z"))), "would fall after the move"
    )


def test_what_needs_a_hand_falls_without_it():
    plan = asap.plan(assemble(overhang()), asap.Options(up="z"))
    assert_fault(with_step(plan, 2, held=[]), "would fall before the move")


def test_a_group_cannot_be_carried_by_a_part_that_lies_on_it(plan):
    way = [to_pose(translation([0, 0, 0.1])), HOME]
    carried = replace(plan.steps[0], moves=[Move(parts=["block", "cup"], path=way)])
    steps = [*plan.steps[:2], carried, plan.steps[2]]
    assert_fault(replace(plan, steps=steps), "block, cup do not stay together in the hand")


def test_a_copied_reason_does_not_make_a_joint(shelf):
    (reason,) = (JointReason(joint.kind, joint.reason) for joint in shelf.joints if set(joint.parts) == {"bolt", "nut"})
    assert asap.check(with_joint(shelf, ("cube", "nut"), reason)) == ["cube and nut have a joint, but do not touch"]
    assert_fault(with_joint(shelf, ("cube", "frame"), reason), "the meshes of cube and frame do not show their joint")


def test_an_earlier_plan_may_have_other_joints_but_none_through_the_air(shelf):
    earlier = replace(shelf, rule_set=1)
    assert not asap.check(with_joint(earlier, ("cube", "frame"), NUT_ON_THREAD))
    assert_fault(with_joint(earlier, ("cube", "nut"), NUT_ON_THREAD), "do not touch")


def test_a_part_that_touches_the_product_does_not_float(shelf):
    assert_fault(with_joint(shelf, ("nut", "cube"), FLOATS), "cube does not float")


def test_a_joint_that_the_meshes_cannot_show_has_to_be_stated(shelf):
    assert_fault(replace(shelf, assumptions=[]), "the joint of frame and knob is assumed, but is not among")
    assert_fault(with_joint(shelf, ("cube", "nut"), DECLARED, stated=False), "is not among the assumptions")


def test_a_declared_joint_passes_and_is_told(tmp_path, capsys):
    asap.save_plan(asap.plan(assemble(jar()), asap.Options(joints=[("block", "lid")])), tmp_path)
    assert run(["check", str(tmp_path)]) == 0
    assert f"Taken on trust: block and lid hold together: {DECLARED.words}." in capsys.readouterr().out
