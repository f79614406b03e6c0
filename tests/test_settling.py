"""A part stands only if it comes to rest near its place, and the next one has to fit where it does."""

import math
from dataclasses import replace

import numpy as np
import pytest
from fits import fitted_product
from manifold3d import Manifold
from products import anywhere_upright, assemble, box, post
from spoiling import assert_fault, with_step

import asap
from asap.core.deadline import Deadline
from asap.geometry.scene import Scene
from asap.paths.doglegs import dogleg
from asap.paths.straight import StraightPaths


def stands(solids, seed=0):
    return asap.stability(assemble(solids, anywhere_upright(seed))).stable


def on_slope(solid, degrees):
    wedge = Manifold.hull_points(
        [
            (x, y, z)
            for x, z in [(0, 0), (90, 0), (90, 90 * math.tan(math.radians(degrees)) + 1), (0, 1)]
            for y in (-20, 20)
        ]
    )
    return {"slope": wedge, "load": solid.rotate((0, -degrees, 0)).translate((0, 0, 1))}


def roller(sides):
    """It lies on a facet, on which its mesh would stand."""
    barrel = post(8, -12, 12, sides).rotate((0, 0, 180 / sides)).rotate((90, 0, 0))
    return barrel.translate((50, 0, 8 * math.cos(math.pi / sides)))


def along_x(solid, height):
    return solid.rotate((0, 90, 0)).translate((0, 0, height))


def wheel_on_loose_axle(play):
    frame = box((-30, -25, 0), (45, 25, 10)) + box((-30, -12, 0), (10, 12, 46))
    return {
        "frame": frame - along_x(post(5 + play, -40, 40, 48), 35),
        "axle": along_x(post(5, -45, 30, 48), 35),
        "wheel": along_x(post(14, 14, 28, 48) - post(5.15, 0, 40, 48), 35),
    }


@pytest.mark.parametrize("sides", [16, 32, 96])
def test_a_roller_rolls_down_a_slope_on_which_its_facet_would_stand(sides):
    assert not stands(on_slope(roller(sides), 1.5), sides)
    assert stands(on_slope(roller(sides), 0), sides)


def test_a_ball_rolls_but_an_octagon_bar_does_not():
    assert not stands(on_slope(Manifold.sphere(9, 48).translate((50, 0, 9)), 2))
    assert stands(on_slope(roller(8), 10))


def ball_under_a_roof(sides, seed, centre_height):
    """A ball in a seat of its own radius. The two are meshed differently, so their facets cross."""
    turns = np.random.default_rng(seed).uniform(0, 360, (2, 3)).tolist()
    frame = box((-100, -30, -30), (100, 30, 8)) - box((-80, -31, -31), (80, 31, 0))
    seat = Manifold.sphere(4, sides).rotate(turns[0]).translate((0, 0, centre_height))
    ball = Manifold.sphere(4, sides + 4).rotate(turns[1]).translate((0, 0, centre_height))
    return {"frame": frame - seat, "ball": ball}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sides", [24, 32])
def test_crossing_facets_do_not_keep_a_ball_in_an_open_seat(sides, seed):
    assert not stands(ball_under_a_roof(sides, seed, centre_height=-0.1))


def test_a_seat_that_closes_under_a_ball_keeps_it():
    assert stands(ball_under_a_roof(32, 0, centre_height=2))


def test_a_roller_stays_behind_a_chock():
    solids = on_slope(roller(32), 5)
    solids["slope"] += (
        box((36, -20, -0.5), (50 - 8 * math.cos(math.pi / 32), 20, 12)).rotate((0, -5, 0)).translate((0, 0, 1))
    )
    assert stands(solids)


@pytest.mark.parametrize("gap, expected", [(0.6, True), (1.5, False)])
def test_a_drop_is_a_fall_beyond_what_a_run_allows_however_large_the_product(gap, expected):
    solids = {"bed": box((-400, -30, 0), (400, 30, 10)), "block": box((-20, -20, 10 + gap), (20, 20, 40))}
    assert stands(solids) is expected


def test_a_chamfer_across_a_gap_does_not_catch_a_part_that_topples():
    cheeks = box((-40, -20, 0), (40, 20, 12)) - box((-15.2, -21, -1), (15.2, 12, 13))
    holes = along_x(post(1.5, -50, 50), 4)
    chamfers = [
        along_x(Manifold.cylinder(0.6, 1.5, 2.1, 32).translate((0, 0, 14.4)), 4).scale((s, 1, 1)) for s in (1, -1)
    ]
    lever = box((-15, -3, 0), (15, 3, 30)) + box((-15, -25, 22), (15, 3, 30)) - holes - chamfers[0] - chamfers[1]
    assert not stands({"cheeks": cheeks - holes, "lever": lever})


def test_a_plan_says_how_far_a_loose_part_settles():
    solids = wheel_on_loose_axle(0.4)
    del solids["wheel"]
    plan = asap.plan(assemble(solids), asap.Options(up="z"))
    assert plan.steps[-1].settles == {"axle": pytest.approx(0.4e-3, abs=0.05e-3)}
    assert any(note.startswith("Loose parts settle in their clearances: axle by 0.4") for note in plan.assumptions)


def test_a_sagging_part_passes_only_in_a_plan_of_the_first_rule_set():
    cup = box((-100, -20, 0), (100, 20, 30)) - box((-10.2, -10.2, 5), (10.2, 10.2, 31))
    plan = asap.plan(assemble({"cup": cup, "block": box((-10, -10, 5), (10, 10, 40))}), asap.Options(up="z", hands=1))
    sagging = replace(plan, assembly=assemble({"cup": cup, "block": box((-10, -10, 6.5), (10, 10, 40))}))
    assert_fault(sagging, "block would fall after the move")
    assert asap.check(replace(sagging, rule_set=1)) == []


def test_the_arm_brings_a_wheel_only_while_its_loose_axle_is_held():
    product = assemble(wheel_on_loose_axle(0.45))
    product = replace(product, rules=replace(product.rules, before=[("frame", "axle"), ("axle", "wheel")]))
    plan = asap.plan(product, asap.Options(robot=True, up="z"))
    assert (plan.steps[2].held, plan.steps[2].arm is not None) == (["axle"], True)
    assert asap.simulate(plan).success
    assert_fault(with_step(plan, 2, held=[], operator=[]), "wheel would run into axle, where that has settled")


def test_a_part_leaves_its_seat_and_then_goes_aside_of_what_is_further_on():
    solids = {
        "floor": box((-30, -30, 0), (30, 30, 10)) - post(5.1, 4, 11),
        "peg": post(5, 4, 20),
        "roof": box((-30, -30, 40), (30, 30, 45)),
    }
    scene = Scene(assemble(solids))
    peg, others, paths = scene.indices(["peg"]), scene.indices(["floor", "roof"]), StraightPaths(scene, Deadline())
    assert paths.why_blocked(peg, others) is not None
    ((_, line),) = dogleg(scene, paths, peg, others).moves
    assert 0.006 < line.start[2, 3] < 0.02 and abs(line.direction[2]) < 0.1


@pytest.mark.parametrize(("clearance", "holds"), [(0.0, 1), (0.3, 0)])
def test_a_part_is_held_while_the_arm_slides_another_into_an_exact_fit(clearance, holds):
    slot = box((-1, -12 - clearance, 16), (52, 12 + clearance, 22 + clearance))
    slot += box((-1, -8 - clearance, 16), (52, 8 + clearance, 60))
    slide = box((0, -12, 16), (52, 12, 22)) + box((0, -8, 16), (52, 8, 44))
    product = assemble({"rail": box((0, -26, 0), (60, 26, 27)) - slot, "slide": slide})
    plan = asap.plan(product, asap.Options(robot=True, up="z"))
    assert (plan.status, plan.steps[1].arm is not None, len(plan.steps[1].held)) == ("solved", True, holds)
    if holds:
        assert_fault(with_step(plan, 1, held=[], operator=[]), "along, since the fit has no clearance")


def test_an_axle_that_sags_short_of_its_second_bearing_is_not_pushed():
    _, product = fitted_product(31)
    plan = asap.plan(product, asap.Options(robot=True))
    pushed = [step.moved for step in plan.steps if step.after]
    assert plan.status == "solved" and ["axle"] not in pushed
