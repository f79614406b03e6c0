"""A turn of the table, against the formulas for one block that slides or topples."""

import math
import re
from dataclasses import replace
from pathlib import Path

import pytest
from products import assemble, box

import asap
from asap.core.constants import GRAVITY
from asap.core.transforms import apply, from_pose
from asap.formats.cell_file import share_folder
from asap.geometry.scene import Scene
from asap.robot.table_turns import turn_warnings


def with_a_turn(block, friction):
    """A plan in which the table turns once, while the block stands on a fixed plate."""
    parts = {"plate": box((-60, -20, 0), (60, 20, 10)), "block": block, "last": box((-55, -10, 10), (-35, 10, 30))}
    plan = asap.plan(assemble(parts), asap.Options(robot=True, up="z", base="plate"))
    steps = {step.moved[0]: step for step in plan.steps}
    first = replace(steps["block"], onto=["plate"], arm=replace(steps["block"].arm, table_angle=0.0))
    second = replace(steps["last"], onto=["plate", "block"], arm=replace(steps["last"].arm, table_angle=0.3))
    return replace(plan, steps=[first, second], friction=friction)


def warnings_with(plan, **limits):
    settings = replace(plan.cell.settings, table=replace(plan.cell.settings.table, **limits))
    return turn_warnings(replace(plan, cell=replace(plan.cell, settings=settings)), Scene(plan.assembly))


@pytest.mark.parametrize(
    ("block", "friction", "bearable"),
    [(box((44, -6, 10), (56, 6, 20)), 0.05, 0.05), (box((40, -2, 10), (60, 2, 90)), 0.5, 4 / 80)],
    ids=["slides", "topples"],
)
def test_a_turn_shifts_a_block_when_the_formula_says(block, friction, bearable):
    plan = with_a_turn(block, friction)
    radius = math.hypot(*apply(from_pose(plan.steps[0].pose), [0.05, 0, 0])[:2])
    critical = bearable * GRAVITY / radius
    assert warnings_with(plan) == []
    assert warnings_with(plan, max_velocity=10.0, max_acceleration=0.75 * critical) == []

    (warning,) = warnings_with(plan, max_velocity=10.0, max_acceleration=1.4 * critical)
    assert warning.startswith("The table's turn in step 2 may shift block;")
    advice = {name: float(value) for name, value in re.findall(r"(max_\w+) (\d+(?:\.\d+)?)", warning)}
    assert len(advice) == 2 and warnings_with(plan, **advice) == []


def test_the_planner_says_so_only_for_a_table_that_is_too_fast(tmp_path):
    winch, cell = Path(__file__).parents[1] / "examples" / "winch.3mf", tmp_path / "cell.yaml"
    shipped = (share_folder() / "config" / "cell.yaml").read_text().replace("../urdf/cell.urdf", "cell.urdf")
    urdf = (share_folder() / "urdf" / "cell.urdf").read_text().replace('velocity="1.5"', 'velocity="20"')
    (tmp_path / "cell.urdf").write_text(urdf)

    def notes(cell_text):
        cell.write_text(cell_text)
        plan = asap.plan(winch, asap.Options(cell=cell))
        assert plan.status == "solved" and len({step.arm.table_angle for step in plan.steps}) > 1
        return [note for note in plan.assumptions if "may shift" in note]

    assert not notes(shipped)
    assert notes(shipped.replace("velocity: 0.8", "velocity: 20").replace("acceleration: 0.8", "acceleration: 300"))
