"""Builds in real Gazebo, without ROS. `make test-ros` installs it from conda-forge, and names it in ASAP_GAZEBO."""

import math
import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from stepped_cell import SteppedCell
from stepper import build_stepper

import asap
from asap.core.transforms import apply
from asap.execution.executor import execute
from asap.geometry.solid import Solid
from asap.model.state import pickups

WINCH = Path(__file__).parents[4] / "examples" / "winch.3mf"


@pytest.fixture(scope="module")
def stepper(tmp_path_factory):
    prefix = Path(os.environ.get("ASAP_GAZEBO", "/nowhere"))
    if not (prefix / "include" / "gz" / "sim8").is_dir():
        pytest.skip("needs gz-sim8 from conda-forge, which `make test-ros` installs if there is micromamba")
    return build_stepper(prefix, tmp_path_factory.mktemp("stepper"))


def test_the_default_example_is_built_and_no_grasp_shoves_its_part(stepper, tmp_path):
    plan, shoved = asap.plan(WINCH, asap.Options(robot=True)), {}
    with closing(SteppedCell(plan, stepper, tmp_path)) as cell:

        def measure(step, phase):
            if phase == "lift":
                (name,) = plan.steps[step - 1].moved
                centre = Solid(plan.assembly.parts[plan.assembly.index(name)]).bulk.centre
                shoved[name] = math.dist(apply(cell.pose(name), centre)[:2], apply(pickups(plan)[name], centre)[:2])

        result = execute(plan, cell, measure)
    print(f"Within {result.max_position_error * 1e3:.2f} mm and {np.degrees(result.max_angle_error):.2f} degrees.")
    assert result.success, result
    assert shoved == pytest.approx(dict.fromkeys(plan.assembly.names, 0.0), abs=5e-5)
