import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from products import assemble, box, jar, seesaw

import asap


def test_a_saved_plan_comes_back_whole(robot_plan, tmp_path):
    asap.save_plan(robot_plan, tmp_path)
    loaded = asap.load_plan(tmp_path)
    assert replace(loaded, assembly=robot_plan.assembly, cell=robot_plan.cell) == robot_plan
    assert (loaded.cell.urdf, loaded.cell.settings.arm) == (robot_plan.cell.urdf, robot_plan.cell.settings.arm)
    for entry, part in zip(json.loads((tmp_path / "plan.json").read_text())["parts"], robot_plan.assembly.parts):
        assert np.array_equal(trimesh.load(tmp_path / entry["mesh"], process=False).vertices, part.vertices)


def test_the_stored_version_1_plan_opens_and_passes(root):
    plan = asap.load_plan(root / "tests/stored/plan_v1")
    assert (plan.assembly.names, plan.steps[1].arm.width) == (["block", "peg"], pytest.approx(0.01177, abs=1e-5))
    assert asap.check(plan) == []


def test_a_plan_with_only_the_contracts_keys_and_other_meshes_is_checked(tmp_path):
    asap.save_plan(asap.plan(assemble(jar())), tmp_path)
    full = json.loads((tmp_path / "plan.json").read_text())
    bare = {key: full[key] for key in ("format", "version", "status", "gravity", "hands", "tolerance", "parts")}
    bare["steps"] = [{key: step[key] for key in ("onto", "moves", "pose", "held")} for step in full["steps"]]
    for part in bare["parts"]:
        trimesh.load(tmp_path / part["mesh"]).export(tmp_path / f"{part['name']}.stl")
        part["mesh"] = f"{part['name']}.stl"
    (tmp_path / "plan.json").write_text(json.dumps(bare))
    assert asap.check(asap.load_plan(tmp_path)) == []


def test_any_part_name_stays_inside_the_folder(tmp_path):
    names = ["../up", "a/b", "A/B", "齿轮", "[\n1, 2]"]
    plan = asap.plan(assemble({name: box((20 * k, 0, 0), (20 * k + 9, 9, 9)) for k, name in enumerate(names)}))
    asap.save_plan(plan, tmp_path / "out")
    assert asap.load_plan(tmp_path / "out").assembly.names == names
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_crash_while_saving_leaves_the_earlier_plan(tmp_path, monkeypatch):
    asap.save_plan(asap.plan(assemble(jar())), tmp_path)
    larger = asap.plan(assemble({name: solid.scale((2, 2, 2)) for name, solid in jar().items()}))
    rename = type(tmp_path).replace

    def fail_on_the_last(draft, target):
        if target.name == "plan.json":
            raise OSError(28, "No space left on device")
        return rename(draft, target)

    monkeypatch.setattr(type(tmp_path), "replace", fail_on_the_last)
    with pytest.raises(asap.InputError, match="No space left"):
        asap.save_plan(larger, tmp_path)
    earlier = asap.load_plan(tmp_path)
    assert earlier.assembly.size[0] == pytest.approx(0.06)
    assert asap.check(earlier) == []


def test_saving_again_removes_our_old_meshes_and_nothing_else(tmp_path):
    asap.save_plan(asap.plan(assemble(seesaw())), tmp_path)
    (tmp_path / "parts/mine.ply").write_text("keep")
    asap.save_plan(asap.plan(assemble(jar())), tmp_path)
    assert sorted(path.name.split("-")[0] for path in (tmp_path / "parts").iterdir()) == [
        "block",
        "cup",
        "lid",
        "mine.ply",
    ]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda plan: plan.update(version=3), "reads version 1 and 2"),
        (lambda plan: plan.update(format="other"), "not an asap-plan"),
        (lambda plan: plan.pop("steps"), "steps: field required"),
        (lambda plan: plan.update(tolerance=float("nan")), "not finite"),
        (lambda plan: plan["steps"][1].update(onto=["cap"]), "unknown part 'cap'"),
        (lambda plan: plan["steps"][0].update(pose=[0] * 7), "unit quaternion"),
        (lambda plan: plan["steps"][0].update(moves=[]), "moves nothing"),
        (lambda plan: plan["steps"][0]["arm"]["motions"][0]["positions"].pop(), "7 positions for each"),
        (lambda plan: plan["parts"][0].update(mesh="../other.ply"), "outside the folder"),
        (lambda plan: plan["parts"][0].update(mesh="gone.ply"), "is missing"),
    ],
)
def test_a_damaged_plan_is_refused_by_cause(robot_plan, tmp_path, damage, words):
    asap.save_plan(robot_plan, tmp_path)
    document = json.loads((tmp_path / "plan.json").read_text())
    damage(document)
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(asap.InputError, match=words):
        asap.load_plan(tmp_path)
