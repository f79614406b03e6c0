"""An overlap excuses only the place where it is, and the tolerance follows the feature."""

from dataclasses import replace

import pytest
from products import anywhere, assemble, box, post, write_folder
from spoiling import assert_fault

import asap
from asap.core.deadline import Deadline
from asap.geometry.scene import Scene
from asap.paths.straight import StraightPaths


def comes_straight_out(solids, name, seed=0, **scene_options):
    scene = Scene(assemble(solids, anywhere(seed)), **scene_options)
    moved = scene.indices([name])
    return StraightPaths(scene, Deadline()).why_blocked(moved, scene.everything - moved) is None


def ring_in_groove(depth):
    shaft = post(6, 0, 40, 48) - (post(9, 20, 21.2) - post(6 - depth, 0, 40, 48))
    ring = post(10, 20, 21) - post(6 - depth, 0, 40, 48)
    return {"bed": box((-300, -15, 0), (300, 15, 6)) + shaft, "ring": ring}


def screw_under_cover(opening):
    """An M8 screw in its tap-drill hole. Its head is 13 mm wide."""
    frame = box((-30, -15, 0), (15, 15, 26)) - box((-22, -16, 12), (16, 16, 21))
    frame = frame - post(3.4, -1, 13) - post(opening / 2, 20, 27)
    return {"frame": frame, "screw": post(4, 0, 12) + post(6.5, 12, 19)}


def pin_without_hole():
    return {"block": box((0, 0, 0), (50, 50, 30)), "pin": post(3, 18, 45, at=(25, 25))}


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_stays_in_a_shallow_groove_on_a_long_bed(seed):
    assert not comes_straight_out(ring_in_groove(0.15), "ring", seed)
    assert comes_straight_out(ring_in_groove(0.15), "ring", seed, local_tolerance=False)


def test_coarse_facets_widen_the_tolerance():
    def tolerance(sides):
        solids = {"bed": box((-300, -15, 0), (300, 15, 20)) - post(6, 2, 21, sides), "pin": post(5, 2, 30, sides)}
        return Scene(assemble(solids)).pair_tolerance(0, 1)

    assert tolerance(128) < 0.05e-3
    assert 0.2e-3 < tolerance(12) < 0.4e-3  # such a facet lies 0.2 mm inside its circle


def test_a_given_tolerance_holds_for_every_pair():
    plan = asap.plan(assemble(ring_in_groove(0.15)), asap.Options(gravity=False, tolerance=0.3e-3))
    assert (plan.status, plan.tolerance, plan.local_tolerance) == ("solved", 0.3e-3, False)
    assert asap.check(plan) == []
    assert_fault(replace(plan, local_tolerance=True), "passes through")


@pytest.mark.parametrize("tolerance", [1e-9, 0.01])
def test_a_tolerance_out_of_range_is_refused(tolerance):
    with pytest.raises(asap.InputError, match=r"--tolerance must be from 0\.006 to 1\.2 mm"):
        asap.plan(assemble(ring_in_groove(0.15)), asap.Options(tolerance=tolerance))


@pytest.mark.parametrize("seed", range(3))
def test_a_threads_overlap_does_not_let_the_head_through_a_small_hole(seed):
    assert not comes_straight_out(screw_under_cover(12.2), "screw", seed)
    assert comes_straight_out(screw_under_cover(13.4), "screw", seed)


def test_a_nut_that_overlaps_its_bolt_comes_off_over_the_tip():
    solids = {"bolt": post(4, 0, 40) + post(7, 0, 5), "nut": post(7.5, 15, 21, 6) - post(3.3, 0, 40)}
    assert comes_straight_out(solids, "nut")


def test_a_screw_that_is_too_long_does_not_leave_through_the_wall():
    cage = box((-6, -6, 0), (40, 6, 44)) - box((6, -7, 5), (34, 7, 38)) - box((-7, -7, 28), (7, 7, 38))
    assert not comes_straight_out({"cage": cage - post(4, 14, 29), "screw": post(4, 10.5, 36)}, "screw")


def test_a_pin_without_a_hole_needs_the_users_word(tmp_path):
    plan = asap.plan(assemble(pin_without_hole()), asap.Options(gravity=False))
    assert (plan.status, plan.preassembled) == ("partial", [["block", "pin"]])
    assert "12 mm deep in block" in plan.failure.stuck["pin"].text
    assert any("--overlap block:pin" in hint for hint in plan.failure.hints)

    write_folder(pin_without_hole(), tmp_path / "cad")
    project = tmp_path / "own.yaml"
    project.write_text("{format: asap-project, version: 1, input: cad, units: mm, overlaps: [[pin, block]]}")
    asap.save_plan(asap.plan(project, asap.Options(gravity=False)), tmp_path / "out")
    allowed = asap.load_plan(tmp_path / "out")
    assert (allowed.status, asap.check(allowed)) == ("solved", [])
    assert any("block and pin overlap by 12 mm" in note for note in allowed.assumptions)
    assert_fault(replace(allowed, overlaps=[]), "lie deep in each other")
    assert_fault(replace(allowed, assumptions=[]), "the assumptions do not say: block and pin overlap")


def test_an_exploded_view_is_named():
    solids = {f"plate{k}": box((0, 0, 500 * k), (60, 60, 500 * k + 10)) for k in range(3)}
    for gravity in (True, False):
        plan = asap.plan(assemble(solids), asap.Options(gravity=gravity))
        assert plan.status == "no_plan"
        assert "exploded view" in plan.failure.summary and "490 mm" in plan.failure.summary


def test_one_part_that_was_never_put_in_place_is_named():
    solids = {f"plate{k}": box((0, 0, 10 * k), (60, 60, 10 * k + 10)) for k in range(4)}
    plan = asap.plan(assemble({**solids, "stray": box((700, 0, 0), (720, 20, 20))}))
    assert plan.status == "no_plan" and plan.failure.summary.endswith("stray")


@pytest.mark.parametrize("names, units", [('["bearing*"]', 2), ("[bearing_0_in, bearing_1_in]", 1)])
def test_a_pattern_that_matches_two_bearings_gives_two_units(tmp_path, names, units):
    solids = {"bed": box((-60, -20, 0), (60, 20, 10))}
    for k, x in enumerate((-35, 35)):  # the balls are not modelled
        solids[f"bearing_{k}_in"] = post(7, 10, 17, at=(x, 0)) - post(4, 0, 20, at=(x, 0))
        solids[f"bearing_{k}_out"] = post(14, 10, 17, at=(x, 0)) - post(11, 0, 20, at=(x, 0))
    write_folder(solids, tmp_path / "cad")
    project = tmp_path / "own.yaml"
    project.write_text(f"{{format: asap-project, version: 1, input: cad, units: mm, preassembled: [{names}]}}")
    plan = asap.plan(project, asap.Options(gravity=False))
    assert plan.status == "solved"
    assert [len(group) for group in plan.preassembled] == [2] * units
