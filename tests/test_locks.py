"""Parts that can never come out, and how soon a search gives up on those that get nowhere."""

import numpy as np
import pytest
from manifold3d import CrossSection, Manifold
from products import anywhere, assemble, box, cranked_tunnel, post, ring_on_a_hook, threaded_pair, twist_lock

import asap
from asap.core.deadline import Deadline
from asap.geometry.scene import Scene
from asap.paths.headway import Headway
from asap.paths.locks import Locks


def locked(solids, transform=None):
    scene = Scene(assemble(solids, transform))
    bodies, reasons = Locks(scene, Deadline()).among([frozenset([part]) for part in scene.everything])
    assert len(bodies) + len(reasons) == len(solids)
    return {scene.names[min(unit)]: reason.parts for unit, reason in reasons.items()}


def boxed_cube(window):
    shell = box((-40, -40, -40), (40, 40, 40)) - box((-36, -36, -36), (36, 36, 36))
    opening = box((5, 5, 30), (5 + window, 5 + window, 50))
    return {"box": shell - opening, "cube": box((-30, -30, -36), (-10, -10, -16))}


@pytest.mark.parametrize(("window", "is_locked"), [(0.01, True), (12, True), (20.1, False), (30, False)])
def test_a_cube_is_locked_in_a_box_unless_the_window_is_as_wide(window, is_locked):
    assert locked(boxed_cube(window), anywhere(1)) == ({"cube": ["box"]} if is_locked else {})


@pytest.mark.parametrize(("lip", "is_locked"), [(6, True), (0, False)])
def test_a_ball_is_locked_in_a_socket_that_reaches_beyond_its_middle(lip, is_locked):
    socket = box((-15, -15, -15), (15, 15, lip)) - Manifold.sphere(10.1, 64)
    stud = Manifold.sphere(10, 64) + post(3, 0, 30)
    assert locked({"socket": socket, "stud": stud}) == ({"stud": ["socket"]} if is_locked else {})


@pytest.mark.parametrize("product", [cranked_tunnel, ring_on_a_hook, threaded_pair, twist_lock])
def test_what_has_a_way_out_is_not_called_locked(product):
    assert locked(product()) == {}


def test_a_locked_part_is_not_searched_for_and_the_plan_says_why(monkeypatch):
    monkeypatch.setattr("asap.paths.ladder.Ladder.climb", lambda *_: pytest.fail("it searched"))
    plan = asap.plan(assemble(boxed_cube(12)), asap.Options(timeout=100))
    assert plan.status == "partial" and "no path can free it" in plan.failure.stuck["cube"].text
    assert not [hint for hint in plan.failure.hints if "--timeout" in hint]


def test_work_counts_in_full_once_no_new_states_are_found():
    headway = Headway()
    for _ in range(3):
        headway.note_new_state()
    counted = [headway.counted(2e4) for _ in range(6)]
    assert max(counted[:4]) < 2e3 and counted[4:] == [2e4, 2e4]


def test_a_carriage_is_led_off_the_end_of_a_curved_rail():
    section = CrossSection.square((6, 12), True) + CrossSection.square((12, 4), True)
    rail = section.translate((60, 0)).revolve(240, 250)
    channel = section.offset(0.15).translate((60, 0)).revolve(240, 360)
    carriage = (box((57.5, -14, -10), (90, 14, 10)) + box((50, -14, -1), (60, 14, 10)) - channel).rotate((0, 0, 125))
    plan = asap.plan(assemble({"rail": rail, "carriage": carriage}, anywhere(4)), asap.Options(gravity=False))
    assert (plan.status, asap.check(plan)) == ("solved", [])
    assert np.ptp([pose[6] for pose in plan.steps[-1].moves[0].path]) > 0.3  # it turns by more than 90 degrees
