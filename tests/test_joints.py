"""What counts as a joint, and which joints an arm can make."""

from dataclasses import replace

import pytest
from products import anywhere, assemble, box, post
from spoiling import assert_fault

import asap
from asap.geometry.scene import Scene
from asap.model.joint_reasons import NUT_ON_THREAD, SCREW_AT_CORE_SIZE, SCREW_IN_HOLE, SCREWED_HOME, JointReason
from asap.recognition.joints import find_joints
from asap.recognition.modelled_threads import is_screwed


def reasons(solids):
    return [
        JointReason(joint.kind, joint.reason)
        for joint in find_joints(Scene(assemble(solids, anywhere(1))), asap.Options())
    ]


def tapped_block(shank, hole, name="screw"):
    block = box((-25, -25, 0), (25, 25, 25)) - post(hole / 2, 5, 26)
    return {"block": block, name: post(shank / 2, 9, 25) + post(0.8 * max(shank, hole), 25, 37)}


@pytest.mark.parametrize("sunk", [0.03, 0.3])
def test_a_bar_sunk_into_half_a_seat_is_no_press_fit(sunk):
    seat = box((-20, 0, 0), (20, 20, 30)) - post(7, -1, 31, 48)
    assert reasons({"seat": seat, "bar": post(7, 3, 27, 48, at=(0, sunk))}) == []


@pytest.mark.parametrize("scale", [0.6, 1.5])
@pytest.mark.parametrize("sunk", [0.02, 0.05])
def test_the_lip_of_half_a_seat_holds_no_bar_up(sunk, scale):
    """The seat's rim is a hair below the bar's widest place, where the bar's facets slope as a wedge does."""
    rod = post(8, -21, 21, 48).rotate((90, 0, 0)).translate((0, 0, 50))
    bridge = box((-30, -20, 0), (30, 20, 66)) - box((-20, -21, -1), (20, 21, 50)) - rod
    bar = rod.scale((1, 0.7, 1)).translate((0, 0, sunk))
    solids = {"bridge": bridge.scale([scale] * 3), "bar": bar.scale([scale] * 3)}
    assert asap.stability(assemble(solids)).falling == ["bar"]


def test_a_bar_that_is_too_thick_all_round_is_a_press_fit():
    (reason,) = reasons({"seat": box((-20, -20, 0), (20, 20, 30)) - post(7, -1, 31, 48), "bar": post(7.05, 3, 27, 48)})
    assert reason.kind == "press_fit" and reason.words.startswith("they interfere")


@pytest.mark.parametrize("bore, expected", [(8, [NUT_ON_THREAD]), (8.4, []), (9, [])])
def test_a_hexagon_is_a_nut_only_without_a_clearance_bore(bore, expected):
    solids = {"post": post(15, 0, 4) + post(4, 0, 70), "hexagon": post(7.5, 30, 37, 6) - post(bore / 2, 0, 80)}
    assert reasons(solids) == expected


@pytest.mark.parametrize(
    "shank, hole, expected",
    [(6.5, 8, [SCREW_AT_CORE_SIZE]), (8, 6.8, [SCREW_IN_HOLE]), (8, 8, [SCREW_IN_HOLE]), (8, 9, [])],
)
def test_a_screw_holds_however_its_thread_is_drawn_but_not_in_a_clearance_hole(shank, hole, expected):
    assert reasons(tapped_block(shank, hole)) == expected


def test_a_modelled_thread_is_a_joint_whatever_the_parts_are_called(root):
    scene = Scene(asap.read_assembly(root / "examples/nut_and_bolt.3mf"))
    assert [scene.named(pair) for pair in scene.near_pairs if is_screwed(scene, *pair)] == [["bolt", "nut"]]
    nameless = asap.Assembly(tuple(replace(part, name=f"part{k}") for k, part in enumerate(scene.assembly.parts)))
    assert {JointReason(joint.kind, joint.reason) for joint in find_joints(Scene(nameless), asap.Options())} & {
        SCREWED_HOME,
        NUT_ON_THREAD,
    }


@pytest.mark.parametrize(
    "name, words", [("screw", "it has to be screwed"), ("part", "it has to be pressed or screwed")]
)
def test_the_arm_does_not_push_a_screw_into_a_tapped_hole(name, words):
    plan = asap.plan(assemble(tapped_block(8, 6.8, name)), asap.Options(robot=True, up="z"))
    assert (plan.status, plan.steps[1].arm) == ("solved", None)
    assert words in plan.steps[1].operator[0].instruction


def test_the_check_refuses_a_screw_that_the_arm_pushes_in():
    plan = asap.plan(assemble(tapped_block(8, 8)), asap.Options(robot=True, up="z", detect_joints=False))
    assert plan.operator_steps == 0
    assert_fault(replace(plan, joints=[SCREW_IN_HOLE.joining("block", "screw")]), "has to be screwed")
