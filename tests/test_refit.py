"""Plans of every kind are fitted to a calibrated cell and to real arms, and a second arm is calibrated."""

import math
from dataclasses import replace

import numpy as np
import pytest
from products import assemble, boxed_pair, leaning_pair, pointed_pin
from rehearsals import cell_with
from screwed import lidded_block, planned, screwed_from_both_sides

import asap
from asap.backends.xarm.emulator.flaws import Flaws
from asap.cell_setup.calibration import calibrate
from asap.cell_setup.factory_geometry import with_joint_origins
from asap.cell_setup.loading import load_cell, recalibrated
from asap.cell_setup.refit import refit
from asap.core.transforms import about_z, apply, from_pose, from_xyz_rpy, inverse, to_pose, translation
from asap.formats.cell_file import share_folder
from asap.formats.points_file import blank_points, load_points
from asap.model.cell import Calibration
from asap.model.commands import commands_of
from asap.model.mounts import base_from_mounts, differs_only_in_mounts
from asap.model.touches import SecondTouches, TableTouch, Touches
from asap.robot.waiting import waiting_parts

CONFIG = share_folder() / "config"
DUAL = CONFIG / "cell_dual.yaml"
ASKEW = from_xyz_rpy([0.006, -0.004, 0.002], [0.002, -0.003, 0.01])


@pytest.fixture(scope="module", params=["push", "trays", "hold", "handover", "tools", "vice"])
def case(request, root, tmp_path_factory):
    """A plan, and its cell file."""
    if request.param in ("tools", "vice"):
        product = lidded_block if request.param == "tools" else screwed_from_both_sides
        return planned(product, up="z"), CONFIG / "cell_tools.yaml"
    product, cell = {
        "push": (root / "examples" / "drawer.3mf", CONFIG / "cell.yaml"),
        "trays": (
            root / "examples" / "drawer.3mf",
            cell_with("fixtures: [tray, nest]", tmp_path_factory.mktemp("cell")),
        ),
        "hold": (assemble(leaning_pair()), DUAL),
        "handover": (assemble(pointed_pin()), DUAL),
    }[request.param]
    plan = asap.plan(product, asap.Options(cell=cell, up="z"))
    assert plan.fixtures if request.param == "trays" else any(len(step.trips) > 1 for step in plan.steps)
    return plan, cell


def test_a_plan_keeps_far_enough_from_singularities_to_fit_real_arms():
    """The least travel would insert this subassembly next to a singularity."""
    plan = asap.plan(assemble(boxed_pair()), asap.Options(robot=True, base="tray", up="z"))
    for seed in range(3):
        cell = with_joint_origins(plan.cell, {1: Flaws.typical(seed).joint_origins[0]})
        assert asap.check(refit(plan, cell)) == []


def test_it_fits_a_calibrated_cell_with_real_arms(case):
    plan, path = case
    mounts = {name: tuple(to_pose(pose @ ASKEW)) for name, pose in base_from_mounts(plan.cell).items()}
    table = tuple(to_pose(base_from_mounts(plan.cell)["table"] @ inverse(ASKEW)))
    cell = recalibrated(
        path, Calibration(placemat=mounts["placemat"], table=table, second_arm=mounts.get("second arm"))
    )
    assert differs_only_in_mounts(plan.cell, cell)
    cell = with_joint_origins(cell, dict(enumerate(Flaws.typical(3, len(cell.arms)).joint_origins, 1)))
    assert asap.check(replace(plan, cell=cell))
    fitted = refit(plan, cell)
    assert asap.check(fitted) == []
    assert [each.phase for each in commands_of(fitted)] == [each.phase for each in commands_of(plan)]


def test_it_fetches_parts_that_lie_a_little_aside(case):
    plan, _ = case
    in_trays = [fixture.parts for fixture in plan.fixtures if fixture.kind == "tray"]
    waiting = [group for group in waiting_parts(plan) if group.names not in in_trays]
    seen = {group.names[0]: translation([0.003, 0.002, 0]) @ group.pose for group in waiting}
    fitted = refit(plan, plan.cell, seen)
    assert asap.check(fitted) == []
    assert all(from_pose(fitted.steps[g.step].arm.pickup) == pytest.approx(seen[g.names[0]], abs=1e-7) for g in waiting)


def dots_seen_from(base_from_arm, angles=range(-150, 181, 30)):
    rng, table = np.random.default_rng(0), base_from_mounts(load_cell(DUAL))["table"]
    points = (apply(inverse(base_from_arm) @ table @ about_z(math.radians(a)), np.array([0.18, 0, 0])) for a in angles)
    return [TableTouch(angle=a, point=tuple((p + rng.normal(0, 1e-4, 3)).tolist())) for a, p in zip(angles, points)]


def touches(second):
    first = dots_seen_from(np.eye(4))
    return Touches(format="asap-points", version=1, units="m", table=first, second_arm=SecondTouches(table=second))


def test_the_second_arm_is_found_from_dots_that_both_arms_touch():
    cell = load_cell(DUAL)
    truth = base_from_mounts(cell)["second arm"] @ ASKEW
    found = base_from_mounts(recalibrated(DUAL, calibrate(cell, touches(dots_seen_from(truth))).calibration))
    assert found["second arm"] == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize(
    ("cell", "angles", "words"),
    [
        (DUAL, (0, 30, 60, 90), "too near one line or place"),
        (DUAL, (5,), "first arm has to touch"),
        (None, (0,), "one arm"),
    ],
)
def test_touches_that_do_not_fix_the_second_arm_are_refused(cell, angles, words):
    second = dots_seen_from(base_from_mounts(load_cell(DUAL))["second arm"], angles)
    with pytest.raises(asap.InputError, match=words):
        calibrate(load_cell(cell), touches(second))


def test_the_blank_points_file_has_room_for_the_second_arm(tmp_path):
    (tmp_path / "points.yaml").write_text(blank_points(load_cell(DUAL), 0.003))
    assert len(load_points(tmp_path / "points.yaml").second_arm.table) == 12
