import math
from itertools import combinations

import numpy as np
import pytest
from manifold3d import CrossSection, Manifold
from products import anywhere_upright, assemble, bolted_shelf, box, post, seesaw

import asap
from asap.geometry.scene import Scene
from asap.physics.statics.balance import Balance, Balancer
from asap.physics.statics.stability import Statics

BOTH_METHODS = pytest.mark.parametrize("method", ["statics", "simulation"])


def stands(solids, **options):
    verdicts = {
        asap.stability(assemble(solids, anywhere_upright(seed)), asap.Options(**options)).stable for seed in range(3)
    }
    assert len(verdicts) == 1, "the verdict depends on where the product is"
    return verdicts.pop()


def stand_with_hole(radius, sides=32):
    return box((-30, -20, 0), (30, 20, 60)) - box((-20, -21, -1), (20, 21, 40)) - post(radius, 39, 61, sides)


@pytest.mark.parametrize(("overhang", "expected"), [(19.6, True), (20.4, False)])
@BOTH_METHODS
def test_a_brick_tips_when_its_centre_passes_the_edge(overhang, expected, method):
    solids = {"ledge": box((-80, 0, 0), (0, 30, 20)), "brick": box((overhang - 40, 5, 20), (overhang, 25, 28))}
    assert stands(solids, stability=method) is expected


@pytest.mark.parametrize("friction", [0.2, 0.5, 0.9])
@pytest.mark.parametrize(("degrees_over", "expected"), [(-1.5, True), (1.5, False)])
@BOTH_METHODS
def test_a_tile_slides_at_the_angle_of_friction(friction, degrees_over, expected, method):
    angle = math.atan(friction) + math.radians(degrees_over)
    slope = Manifold.hull_points([(x, y, z) for x, z in ((0, 0), (80, 0), (80, 80 * math.tan(angle))) for y in (0, 40)])
    tile = box((30, 10, 0), (60, 30, 4)).rotate((0, -math.degrees(angle), 0))
    assert stands({"slope": slope, "tile": tile}, friction=friction, stability=method) is expected


@pytest.mark.parametrize("sides", [32, 12])
@BOTH_METHODS
def test_an_exact_fit_does_not_grip_however_it_is_tessellated(sides, method):
    assert not stands({"stand": stand_with_hole(6, sides), "pin": post(6, 35, 60, 48)}, friction=1.0, stability=method)


@pytest.mark.parametrize("clearance", [0.0, 0.1])
def test_the_tilted_facets_of_a_remeshed_hole_do_not_wedge_a_pin(clearance):
    def remeshed(radius, bottom, top):
        def staggered(points):
            x, y, z = points.T
            angle = np.arctan2(y, x) + np.pi / 32 * (np.round(z / (top - bottom) * 8) % 2)
            return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z + bottom])

        return Manifold.extrude(CrossSection.circle(radius, 32), top - bottom, 7).warp_batch(staggered)

    stand = stand_with_hole(1) - remeshed(6 + clearance, 39, 61)
    assert not stands({"stand": stand, "pin": remeshed(6, 35, 60)})


@BOTH_METHODS
def test_a_true_taper_holds(method):
    cone = Manifold.cylinder(25, 5, 6, 32).translate((0, 0, 37))
    assert stands({"stand": stand_with_hole(1) - cone, "pin": cone}, stability=method)


def test_real_interference_is_a_press_fit():
    result = asap.stability(assemble({"stand": stand_with_hole(6), "pin": post(6.1, 35, 60)}))
    assert result.stable
    assert "interfere by 0.1 mm" in result.assumptions[0]


@pytest.mark.parametrize(("gap", "expected"), [(0.3, True), (6, False)])
@BOTH_METHODS
def test_a_part_settles_through_clearance_but_not_through_air(gap, expected, method):
    assert (
        stands({"base": box((0, 0, 0), (80, 80, 10)), "cap": box((20, 20, 10 + gap), (60, 60, 30))}, stability=method)
        is expected
    )


@pytest.mark.parametrize(("depth", "expected"), [(20, True), (1, False)])
@BOTH_METHODS
def test_a_loose_tenon_tilts_until_it_jams_or_drops_out(depth, expected, method):
    wall = box((-30, 0, 0), (0, 40, 60)) + box((-30, 0, 0), (60, 40, 6)) - box((-25, 14.8, 39.8), (1, 25.2, 50.2))
    assert stands({"wall": wall, "tenon": box((-depth, 15, 40), (55 - depth, 25, 50))}, stability=method) is expected


@pytest.mark.parametrize(("friction", "expected"), [(0.6, True), (0.1, False)])
@BOTH_METHODS
def test_two_leaning_boards_need_friction_on_the_table(friction, expected, method):
    board = Manifold.hull_points([(x, y, z) for x, z in ((0, 60), (0, 66), (40, 0), (44, 0)) for y in (0, 30)])
    assert stands({"left": board.mirror((1, 0, 0)), "right": board}, friction=friction, stability=method) is expected


@pytest.mark.parametrize(("method", "expected"), [("auto", True), ("statics", False)])
def test_the_simulator_decides_where_statics_finds_no_balance(monkeypatch, method, expected):
    monkeypatch.setattr(Balancer, "let_go", lambda _, bodies, around: Balance(bodies[0], is_sure=False))
    assert stands({"cube": box((0, 0, 0), (10, 10, 10))}, stability=method) is expected


def test_a_perfect_balance_on_an_edge_or_a_point_does_not_count():
    assert not stands({"diamond": box((-10, -20, -10), (10, 20, 10)).rotate((0, 45, 0))})
    assert not stands({"top": Manifold.cylinder(30, 15, 0, 32).mirror((0, 0, 1))})


def test_a_pointed_pin_leans_on_its_hole():
    pin = Manifold.cylinder(5, 5, 0, 32).mirror((0, 0, 1)).translate((0, 0, 10)) + post(5, 10, 50)
    assert stands({"block": box((-20, -20, 0), (20, 20, 40)) - post(5.2, 5, 41), "pin": pin})


def test_a_nut_holds_by_its_name_or_its_shape():
    assert stands(bolted_shelf(("M8_Bolt", "hexNut.2")))
    assert stands(bolted_shelf(("a", "b"), sides=6))
    assert not stands(bolted_shelf(("pin", "walnut")))


def test_the_user_overrides_joints_both_ways():
    assert not stands(bolted_shelf(), loose=[("nut", "bolt")])
    assert not stands(bolted_shelf(), detect_joints=False)
    assert stands(bolted_shelf(("pin", "ring")), joints=[("pin", "ring")])


@pytest.mark.parametrize(
    ("name", "radius", "expected"), [("set screw", 6, True), ("dowel", 6, True), ("screw", 5.5, False)]
)
def test_a_screw_or_dowel_holds_only_without_clearance(name, radius, expected):
    assert stands({"stand": stand_with_hole(6), name: post(radius, 35, 60)}) is expected


def test_holding_the_beam_saves_all_that_is_on_it():
    solids = seesaw()
    del solids["ballast"]
    result = asap.stability(assemble(solids))
    assert set(result.falling) == {"beam", "weight"}
    assert len(result.hold) == 1


def test_a_base_costs_no_hand():
    solids = {"mast": box((0, 0, 0), (10, 10, 60)) + box((0, 0, 60), (70, 10, 70))}
    assert not stands(solids)
    assert stands(solids, base="mast")


@pytest.mark.parametrize("seed", range(8))
def test_holds_are_as_few_as_by_exhaustive_search(seed):
    offsets = np.cumsum(np.random.default_rng(seed).uniform(-24, 24, 5))
    scene = Scene(assemble({f"b{k}": box((x, 0, 10 * k), (x + 40, 20, 10 * k + 10)) for k, x in enumerate(offsets)}))
    statics, parts = Statics(scene, 0.5), scene.everything
    subsets = (frozenset(held) for count in range(6) for held in combinations(parts, count))
    least = next(held for held in subsets if not statics.falling(parts, np.eye(4), held))
    assert len(statics.fewest_holds(parts, np.eye(4), 5)) == len(least)
