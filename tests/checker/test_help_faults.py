"""Plans in which a hold, a push, a turn or a fixture is wrong."""

from dataclasses import replace

import pytest
from products import assemble, capped_pair
from spoiling import assert_fault, motion_of, with_arm, with_step

import asap
from asap.core.transforms import from_pose, rotation, to_pose, translation
from asap.formats.cell_file import share_folder
from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.model.plan import OperatorTask
from asap.robot.arms import Arms
from asap.robot.fixtures import fixture_of, with_fixtures

DUAL = share_folder() / "config" / "cell_dual.yaml"


def planned(product, **options):
    plan = asap.plan(product, asap.Options(robot=True, **options))
    assert (plan.status, plan.operator_steps) == ("solved", 0)
    return plan


@pytest.fixture(scope="module")
def soma(root):
    """One arm keeps hold of its piece while the other brings the last."""
    return planned(root / "examples" / "soma_3.3mf", cell=DUAL, up="z")


@pytest.fixture(scope="module")
def drawer(root):
    return planned(root / "examples" / "drawer.3mf", up="z")


@pytest.fixture(scope="module")
def turned():
    """One arm turns the product over in two trips."""
    product = assemble({name: solid.scale((2, 2, 2)) for name, solid in capped_pair().items()})
    return planned(product, hands=1, joints=[("left", "right")], density=700)


def test_an_arm_may_not_let_go_of_what_would_fall(soma):
    *rest, bringing, last = soma.steps
    arm = replace(bringing.arm, motions=bringing.arm.motions + last.after[0].motions)
    spoiled = replace(soma, steps=[*rest, replace(bringing, arm=arm), replace(last, after=[])])
    assert_fault(spoiled, "nothing holds V")


def test_nothing_may_fall_when_the_holding_arm_lets_go(soma):
    light = dict.fromkeys(soma.steps[-1].moved, 0.0001)
    assert_fault(replace(soma, masses=light), "would fall when arm")


def test_a_hold_has_to_bear_its_load(soma):
    assert_fault(with_arm(soma, 1, force=0.1), "the grasp of V cannot bear all that it keeps from falling")


def test_an_arm_lets_go_of_what_it_took(soma):
    (leaving,) = soma.steps[-1].after
    assert_fault(with_step(soma, 2, after=[replace(leaving, width=leaving.width - 0.001)]), "lets go of something else")


def test_the_table_stays_while_an_arm_holds(soma):
    assert_fault(with_arm(soma, 2, table_angle=soma.steps[2].arm.table_angle + 0.1), "the table turns while an arm")


def test_the_operator_does_not_work_beside_an_arm_that_holds(soma):
    last = soma.steps[-1]
    task = OperatorTask(action="turn_over", parts=last.onto, instruction="")
    shifted = to_pose(translation([1e-5, 0, 0]) @ from_pose(last.pose))
    assert_fault(with_step(soma, 2, pose=shifted, operator=[task]), "has to work beside an arm that is not at home")


def test_an_arm_does_not_move_what_the_other_holds(soma):
    last = soma.steps[-1]
    tugging = replace(last.arm, part="V")
    assert_fault(with_step(soma, 2, before=[tugging]), "is moved while the other arm holds it")


def test_a_push_has_to_touch_its_part(drawer):
    (push,) = drawer.steps[-1].after
    cabinet, own = (drawer.assembly.parts[drawer.assembly.index(step.moved[0])] for step in drawer.steps)
    shorter = replace(own, vertices=own.vertices - [0.001, 0, 0] * (own.vertices[:, :1] > own.vertices[:, 0].mean()))
    assert push.motions[2].phase == "push"
    assert_fault(replace(drawer, assembly=asap.Assembly((cabinet, shorter))), "do not touch drawer where they push")


def test_a_part_has_to_stay_where_it_is_left_for_the_push(drawer):
    tipped = rotation((0, 1, 0), 1.2)
    steps = [replace(step, pose=to_pose(tipped @ from_pose(step.pose))) for step in drawer.steps]
    assert_fault(replace(drawer, steps=steps), "drawer would fall when it is let go, short of its place")


def test_only_a_joined_product_is_turned_over(turned):
    assert_fault(replace(turned, joints=[]), "would not stay together when turned over")


def test_a_product_is_put_down_between_two_grasps(turned):
    first, second = turned.steps[-1].before
    insert = motion_of(first, "insert")
    hanging = [replace(m, positions=[insert.positions[0]] * len(m.times)) if m is insert else m for m in first.motions]
    retreat = motion_of(first, "retreat")
    leaving = replace(retreat, times=[0, 60], positions=[insert.positions[0], retreat.positions[-1]])
    motions = [leaving if motion is retreat else motion for motion in hanging]
    assert_fault(
        with_step(turned, 2, before=[replace(first, motions=motions), second]), "is let go where it does not rest"
    )


@pytest.fixture(scope="module")
def fitted(robot_plan):
    plan = with_fixtures(robot_plan, Arms(robot_plan.cell, Scene(robot_plan.assembly)), ["tray"])
    assert plan.fixtures and not asap.check(plan)
    return plan


def test_a_tray_has_to_fit_its_part(fitted):
    tray = fitted.fixtures[0]
    moved = replace(tray, pocket=[(x + 0.002, y) for x, y in tray.pocket])
    assert_fault(replace(fitted, fixtures=[moved]), "the tray of cup does not fit round it")


def test_a_tray_may_not_be_in_the_way_of_the_fingers(fitted):
    assert_fault(replace(fitted, fixtures=[replace(fitted.fixtures[0], depth=0.05)]), "the tray of cup is in the way")


def test_a_tray_has_to_keep_its_part_up(robot_plan):
    cup = Solid(robot_plan.assembly.parts[robot_plan.assembly.index("cup")])
    leaning = rotation((0, 1, 0), 0.5) @ from_pose(robot_plan.steps[0].pose)
    pose = translation([0, 0.4, -(cup.hull @ leaning[2, :3] + leaning[2, 3]).min()]) @ leaning
    propped = replace(
        with_arm(robot_plan, 0, pickup=to_pose(pose)), fixtures=[fixture_of("tray", ["cup"], cup, pose, 0.003)]
    )
    assert_fault(replace(propped, friction=0.05), "the tray of cup does not keep it from falling")
