"""What Gazebo is given for pushes, pointed parts and fixtures."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
from products import assemble, pointed_pin

import asap
from asap.formats.cell_file import share_folder
from asap.geometry.scene import Scene
from asap.model.errors import ExecutionError
from asap_nodes.gazebo.feet import short_of_home
from asap_nodes.gazebo.models import require_supported
from asap_nodes.gazebo.shapes import part_shapes


def shapes_of(plan):
    return dict(zip(plan.assembly.names, part_shapes(plan, Scene(plan.assembly))))


@pytest.fixture(scope="module")
def pin_in_a_tray(tmp_path_factory):
    cell = tmp_path_factory.mktemp("cell") / "cell.yaml"
    cell.write_text((share_folder() / "config" / "cell.yaml").read_text() + "fixtures: [tray]\n")
    return asap.plan(assemble(pointed_pin()), asap.Options(robot=True, up="z", cell=cell))


def test_a_pushed_part_is_let_go_on_all_its_feet_and_pushed_on_its_real_face():
    plan = asap.plan(Path(__file__).parents[3] / "examples" / "drawer.3mf", asap.Options(robot=True, up="z"))
    require_supported(plan)
    drawer, short, front = shapes_of(plan)["drawer"], short_of_home(plan)["drawer"][0], 0.08
    assert short > 0.005 and drawer.feet[:, 0].max() + short < front
    assert drawer.triangles[..., 0].max() == pytest.approx(front, abs=5e-5)


def test_a_pointed_part_stands_on_its_point_with_the_modelled_play(pin_in_a_tray):
    block, pin = map(shapes_of(pin_in_a_tray).get, ("block", "pin"))
    assert pin.feet[:, 2].min() - pin.foot_radius == pytest.approx(0.008 - 3e-4, abs=5e-5)  # on the shaved floor
    guides = np.abs(block.feet[block.feet[:, 2] > 0.008, :2]).max(axis=1) - block.foot_radius
    assert len(guides) >= 8 and guides - np.abs(pin.triangles[..., :2]).max() == pytest.approx(5e-4, abs=5e-5)


def test_a_tray_is_refused_only_if_its_part_would_fall_without_it(pin_in_a_tray):
    with pytest.raises(ExecutionError, match="needs a tray that keeps a part up"):
        require_supported(pin_in_a_tray)
    others = [fixture for fixture in pin_in_a_tray.fixtures if fixture.parts != ["pin"]]
    assert others
    require_supported(replace(pin_in_a_tray, fixtures=others))
