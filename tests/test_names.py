"""A part's name is only ever text: it reaches no path, and no description that a simulator reads."""

from report.plans import HOSTILE, renamed

import asap

NAMES = {"cup": HOSTILE, "block": '../../x"/><link name="{0}$y', "lid": "CON"}


def test_a_plan_with_awkward_names_stays_in_its_folder_and_is_built(robot_plan, tmp_path):
    asap.save_plan(renamed(robot_plan, NAMES), tmp_path / "a/out")
    files = {path.parent.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {"a/out", "a/out/parts", "a/out/cell"}
    plan = asap.load_plan(tmp_path / "a/out")
    assert plan.assembly.names == list(NAMES.values())
    assert asap.simulate(plan).success
