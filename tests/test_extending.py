"""A new check, tool or engine is one new file, as docs/architecture.md says. Those files are in extensions/."""

import json
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest
from manifold3d import Manifold
from products import assemble, box
from spoiling import assert_fault, with_arm

import asap
from asap.cli.app import run
from asap.core.transforms import from_pose, to_pose, translation
from asap.formats.cell_file import share_folder
from asap.report.text import describe_plan


@pytest.fixture
def add_file(monkeypatch):
    """Let a package find the file in the folder of its name."""
    loaded = set(sys.modules)

    def add(name):
        package = import_module(name)
        folder = Path(__file__).parent / "extensions" / name.rpartition(".")[2]
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(folder)])

    yield add
    for name in set(sys.modules) - loaded:
        if "extensions" in Path(getattr(sys.modules[name], "__file__", None) or "").parts[-3:-2]:
            del sys.modules[name]


def order(plan):
    return [name for step in plan.steps for name in step.moved]


def tower_and_chip():
    return assemble(
        {
            "base": box((0, 0, 0), (80, 40, 20)),
            "tower": box((25, 10, 20), (45, 30, 90)),
            "chip": box((66, 10, 20), (78, 22, 25)),
        }
    )


@pytest.mark.parametrize("gravity", [True, False])
def test_a_new_check_steers_the_search_and_asap_check_enforces_it(add_file, gravity, tmp_path, capsys):
    options = asap.Options(gravity=gravity, up="z", base="base", order="volume")
    before = asap.plan(tower_and_chip(), options)
    asap.save_plan(before, tmp_path)
    assert order(before) == ["base", "tower", "chip"]
    assert run(["check", str(tmp_path)]) == 0

    add_file("asap.checks")
    after = asap.plan(tower_and_chip(), options)
    assert (after.status, order(after), asap.check(after)) == ("solved", ["base", "chip", "tower"], [])
    assert run(["check", str(tmp_path)]) == 1
    assert "step 3: it is in the shadow of tower" in capsys.readouterr().out


@pytest.mark.parametrize("gravity", [True, False])
def test_the_reason_of_a_new_check_reaches_the_user(add_file, brief_climb, gravity):
    solids = {"tower": box((0, 0, 0), (40, 40, 70)), "chip": box((10, 10, 70), (22, 22, 75))}
    add_file("asap.checks")
    plan = asap.plan(assemble(solids), asap.Options(gravity=gravity, up="z", base="tower"))
    assert plan.status != "solved"
    assert plan.failure.stuck["chip"].check == "shadow"
    assert "it is in the shadow of tower" in describe_plan(plan)


def cell_with(kind, folder):
    text = (share_folder() / "config" / "cell.yaml").read_text()
    (folder / "cell.yaml").write_text(text.replace("\ngripper:\n", f"\ngripper:\n  kind: {kind}\n"))
    return folder / "cell.yaml"


def test_a_new_tool_steers_the_search_and_asap_check_enforces_it(add_file, tmp_path):
    """The plate is too wide for the fingers, and the dome too round for the cup."""
    dome = Manifold.sphere(15, 24).trim_by_plane((0, 0, 1), 0).translate((0, 0, 4))
    product = assemble({"plate": box((-70, -70, 0), (70, 70, 4)), "dome": dome})
    assert asap.plan(product, asap.Options(robot=True, up="z")).steps[0].arm is None

    add_file("asap.robot.tools")
    asap.save_plan(asap.plan(product, asap.Options(up="z", cell=cell_with("cup", tmp_path))), tmp_path / "out")
    plan = asap.load_plan(tmp_path / "out")
    plate, dome = plan.steps
    assert (plan.status, asap.check(plan)) == ("solved", [])
    assert plate.arm is not None and dome.arm is None
    off_the_edge = to_pose(translation([0.066, 0, 0]) @ from_pose(plate.arm.grasp))
    assert_fault(with_arm(plan, 0, grasp=off_the_edge), "the cup does not seal on plate")
    assert_fault(with_arm(plan, 0, opening=0.02), "the fingers have to stay closed on the cup")
    with pytest.raises(asap.InputError, match="this plan's tool is a cup"):
        asap.simulate(plan)


def test_the_reason_of_a_new_tool_reaches_the_user(add_file, tmp_path):
    add_file("asap.robot.tools")
    product = assemble({"die": box((0, 0, 0), (12, 12, 12))})
    plan = asap.plan(product, asap.Options(up="z", cell=cell_with("cup", tmp_path)))
    assert "the cup finds no flat face to seal on" in describe_plan(plan)


def test_an_unknown_tool_or_engine_is_named(robot_plan, tmp_path):
    with pytest.raises(asap.InputError, match="unknown tool 'paralel_jaw'; did you mean 'parallel_jaw'"):
        asap.plan(tower_and_chip(), asap.Options(cell=cell_with("paralel_jaw", tmp_path)))
    with pytest.raises(asap.InputError, match="unknown engine 'bullet'; did you mean 'pybullet'"):
        asap.simulate(robot_plan, engine="bullet")


def test_a_plan_for_the_usual_tool_does_not_name_it(robot_plan, tmp_path):
    asap.save_plan(robot_plan, tmp_path)
    assert "kind" not in json.loads((tmp_path / "plan.json").read_text())["cell"]["gripper"]


def test_a_new_engine_builds_a_plan_and_the_judge_sees_its_parts(add_file, robot_plan, tmp_path, capsys):
    add_file("asap.backends.engines")
    asap.save_plan(robot_plan, tmp_path)
    assert run(["simulate", str(tmp_path), "--engine", "kinematic", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["max_position_error"] < 1e-3

    first = robot_plan.steps[0]
    elsewhere = to_pose(translation([0, 0, 0.2]) @ from_pose(first.arm.pickup))
    result = asap.simulate(with_arm(replace(robot_plan, steps=[first]), 0, pickup=elsewhere), engine="kinematic")
    assert "the grasp missed cup" in result.message
