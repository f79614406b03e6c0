"""Products that no straight move of one part takes apart."""

from itertools import pairwise

import numpy as np
import pytest
from products import anywhere, assemble, box, boxed_pair, cranked_tunnel, ring_on_a_hook, threaded_pair, twist_lock

import asap
from asap.checks.carry import handles_of
from asap.core.transforms import from_pose, rotation, translation, twist_between
from asap.geometry.motions import is_straight
from asap.geometry.scene import Scene
from asap.physics.statics.stability import Statics


def solved(solids, transform=None, **options):
    result = asap.plan(assemble(solids, transform), asap.Options(**options))
    assert (result.status, asap.check(result)) == ("solved", []), result.failure
    return result


def last_path(plan):
    return [from_pose(pose) for pose in plan.steps[-1].moves[0].path]


def twists(plan):
    return np.array([twist_between(*leg) for leg in pairwise(last_path(plan))])


@pytest.mark.parametrize(("pitch", "hand"), [(4.0, 1), (3.0, -1)])
def test_a_screws_axis_pitch_and_hand_are_read_from_the_contacts(pitch, hand):
    frame = anywhere(3)
    slide, spin = twists(solved(threaded_pair(pitch, hand), frame, gravity=False))[-1].reshape(2, 3)
    assert abs(spin @ frame[:3, 2]) == pytest.approx(np.linalg.norm(spin), rel=1e-4)
    assert 2e3 * np.pi * (slide @ spin) / (spin @ spin) == pytest.approx(hand * pitch, rel=0.01)


def test_a_key_is_pushed_in_and_turned_a_quarter():
    push, turn = twists(solved(twist_lock(), anywhere(1), gravity=False))
    assert np.linalg.norm(push[3:]) < 1e-6
    assert np.linalg.norm(turn[3:]) == pytest.approx(np.pi / 2, abs=0.1)


def test_a_slider_takes_two_straight_moves():
    path = last_path(solved(cranked_tunnel(), anywhere(2), gravity=False))
    assert len(path) == 3 and is_straight(path)
    assert np.linalg.norm(path[1][:3, 3]) == pytest.approx(0.03, abs=5e-4)


def test_a_ring_is_pushed_round_a_bend_and_its_path_is_short():
    first, again = (solved(ring_on_a_hook(), gravity=False) for _ in range(2))
    assert not is_straight(last_path(first)) and len(last_path(first)) < 25
    assert first.steps == again.steps


def test_a_ring_on_a_long_handle_is_led_along_its_wire():
    solids = ring_on_a_hook()
    solids["ring"] += box((25, -1.5, -1.5), (110, 1.5, 1.5)).rotate((0, 0, 45))
    assert not is_straight(last_path(solved(solids, anywhere(6), gravity=False)))


def latch():
    """The bolt can slide only once the catch has lifted, and the catch can leave only once the bolt has."""
    bolt = box((10, 5, 10), (60, 15, 20)) - box((30, 0, 15), (40, 20, 21))
    case = box((0, 0, 0), (60, 20, 40)) - box((10, 5, 10), (61, 15, 20)) - box((30, 5, 10), (40, 15, 30))
    return {"case": case, "bolt": bolt, "catch": box((30, 5, 15), (40, 15, 25))}


def test_an_interlock_moves_two_parts_in_one_step():
    result = solved(latch(), anywhere(4), gravity=False)
    assert sorted(move.parts for move in result.steps[-1].moves) == [["bolt"], ["catch"]]


def test_an_interlock_needs_a_hand_for_each_moving_part():
    assert len(solved(latch(), hands=2).steps[-1].moves) == 2
    assert asap.plan(assemble(latch()), asap.Options(hands=1)).status != "solved"


def keyed_halves():
    """Each half comes apart sideways, once it is off the other's pegs."""
    pegs = {(x, y): box((x - 2, y - 2, 15), (x + 2, y + 2, 21)) for x in (-10, 10) for y in (-10, 10)}
    over, under = box((0, -3, 23), (8, 3, 28)), box((-3, 0, 4), (3, 8, 10))
    return {
        "left": box((-20, -20, 15), (0, 20, 32)) + over - pegs[-10, -10] - pegs[-10, 10],
        "right": box((0, -20, 15), (20, 20, 32)) - over - pegs[10, -10] - pegs[10, 10],
        "front": box((-20, -20, 0), (20, 0, 15)) + under + pegs[-10, -10] + pegs[10, -10],
        "back": box((-20, 0, 0), (20, 20, 15)) - under + pegs[-10, 10] + pegs[10, 10],
    }


@pytest.mark.parametrize("options", [{"gravity": False}, {"joints": [("left", "right"), ("front", "back")]}])
def test_subassemblies_are_built_on_their_own_and_then_joined(options):
    last = solved(keyed_halves(), anywhere(5), **options).steps[-1]
    assert sorted([sorted(last.moved), sorted(last.onto)]) == [["back", "front"], ["left", "right"]]


def test_a_subassembly_is_carried_by_the_part_that_the_others_stay_with():
    last = solved(boxed_pair(), base="tray", up="z").steps[-1]
    assert (last.onto, last.moves[0].parts) == (["tray"], ["block", "pin"])


def test_a_group_cannot_be_carried_by_a_part_that_the_others_fall_off():
    scene = Scene(assemble({"plate": box((0, 0, 0), (40, 40, 5)), "weight": box((10, 10, 5), (30, 30, 25))}))
    statics, lifted = Statics(scene, 0.5), [translation([0, 0, 0.05]), np.eye(4)]
    assert handles_of(statics, scene, scene.everything, np.eye(4), lifted) == {0}
    assert not handles_of(statics, scene, scene.everything, np.eye(4), [rotation((1, 0, 0), 1.0), np.eye(4)])
