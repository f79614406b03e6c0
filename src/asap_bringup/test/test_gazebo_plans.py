"""`sim.launch.py` with its own example, and with saved plans that need a second arm, a push, or fixtures."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("launch_testing")
sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
from products import assemble, overhang, pointed_pin
from user import PATIENCE

import asap
from asap.formats.cell_file import share_folder

EXAMPLES = Path(__file__).parents[3] / "examples"
SINGLE, DUAL = (share_folder() / "config" / name for name in ("cell.yaml", "cell_dual.yaml"))


def planned(product, cell, **options):
    plan = asap.plan(product, asap.Options(robot=True, up="z", cell=cell, **options))
    assert (plan.status, plan.operator_steps) == ("solved", 0)
    return plan


def assert_built(plan, cell, folder, mock=False):
    asap.save_plan(plan, folder / "plan")
    assert_launch_builds(f"plan:={folder / 'plan'}", f"cell:={cell}", mock=mock)


def assert_launch_builds(*arguments, mock=False):
    words = [shutil.which("ros2"), "launch", "asap_bringup", "sim.launch.py", *arguments, f"mock:={str(mock).lower()}"]
    words += ["headless:=true", "rviz:=false", "auto_approve:=true", "exit_when_done:=true"]
    launch = subprocess.run(words, capture_output=True, text=True, timeout=3 * PATIENCE)
    print(launch.stdout)
    assert launch.returncode == 0 and ("Done: " if mock else "Done: built within 0.") in launch.stdout


def test_the_default_example_is_built():
    assert_launch_builds()


def test_one_arm_keeps_hold_while_the_other_inserts(tmp_path):
    plan = planned(EXAMPLES / "soma_3.3mf", DUAL)
    assert plan.steps[-1].held
    assert_built(plan, DUAL, tmp_path)


@pytest.mark.parametrize("mock", [False, True], ids=["gazebo", "mock"])
def test_a_part_is_handed_over(tmp_path, mock):
    plan = planned(assemble(pointed_pin()), DUAL)
    assert {trip.by for trip in plan.steps[-1].before} == {1, 2}
    assert_built(plan, DUAL, tmp_path, mock)


def test_a_drawer_is_pushed_home(tmp_path):
    plan = planned(EXAMPLES / "drawer.3mf", SINGLE)
    assert plan.steps[-1].after
    assert_built(plan, SINGLE, tmp_path)


def test_parts_come_from_trays_and_a_nest_steadies_the_first(tmp_path):
    cell = tmp_path / "cell.yaml"
    cell.write_text(SINGLE.read_text().replace("../", f"{share_folder()}/") + "fixtures: [tray, nest]\n")
    assert_built(planned(assemble(overhang()), cell), cell, tmp_path)
