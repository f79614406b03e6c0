import json
import os
import signal
import subprocess
import sys

import pytest
from products import jar, rings, seesaw, write_folder

import asap
from asap.cli.app import run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_folder(jar(), tmp_path / "jar")


def test_plan_then_check_leaves_the_input_alone(folder, capsys):
    before = sorted(folder.iterdir())
    assert run(["plan", "jar", "-o", "out", "--units", "mm"]) == 0
    assert "3. Add lid from above" in capsys.readouterr().out
    assert run(["check", "out"]) == 0
    assert sorted(folder.iterdir()) == before


def test_init_writes_a_project_that_plans_and_never_overwrites_one(folder, capsys):
    assert run(["init", "jar", "--units", "mm"]) == 0
    project = folder.parent / "jar.asap.yaml"
    project.write_text(edited := project.read_text() + "ignore: [lid]\n")
    assert run(["plan", "jar.asap.yaml", "-o", "out"]) == 0
    assert asap.load_plan("out").assembly.names == ["block", "cup"]
    assert (run(["init", "jar"]), project.read_text()) == (2, edited)
    assert "jar.asap.yaml exists" in capsys.readouterr().err


def test_check_exits_1_on_a_wrong_plan(folder, capsys):
    run(["plan", "jar", "-o", "out"])
    document = json.loads((folder.parent / "out/plan.json").read_text())
    document["steps"][1]["moves"][0]["path"][0][:3] = [0.1, 0, 0]
    (folder.parent / "out/plan.json").write_text(json.dumps(document))
    assert run(["check", "out"]) == 1
    assert "step 2: block passes through cup" in capsys.readouterr().out


def test_a_partial_plan_exits_1_and_says_why(folder, capsys, brief_climb):
    write_folder(rings(), folder.parent / "rings")
    assert run(["plan", "rings", "-o", "out"]) == 1
    assert "first: blocked by second" in capsys.readouterr().out
    assert asap.load_plan("out").status == "partial"


def test_inspect_and_stability_print_only_json(folder, capsys):
    assert run(["inspect", "jar", "--units", "cm", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert ([part["name"] for part in found["parts"]], found["warnings"]) == (["block", "cup", "lid"], [])
    assert found["size"] == pytest.approx([0.6, 0.6, 0.36])
    write_folder({name: solid for name, solid in seesaw().items() if name != "ballast"}, folder.parent / "tips")
    assert run(["stability", "tips", "--json"]) == 0
    verdict = json.loads(capsys.readouterr().out)
    assert (verdict["stable"], len(verdict["hold"])) == (False, 1)


def test_simulate_prints_only_json(root):
    command = [sys.executable, "-m", "asap", "simulate", root / "tests/stored/plan_v1", "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (result["success"], result["operator_steps"]) == (True, 0)
    assert result["max_position_error"] < 1e-3 and result["max_angle_error"] < 0.035


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("plan nowhere -o out", "nowhere"),
        ("plan empty.step -o out", "empty"),
        ("plan jar", "--output"),
        ("plan jar -o jar", "input folder"),
        ("plan jar -o empty.step/out", "not a folder"),
        ("plan jar -o out --base cupp", "did you mean 'cup'"),
        ("plan jar -o out --joint cup:lit", "did you mean 'lid'"),
        ("plan jar -o out --joint cup", "A:B"),
        ("plan jar -o out --hands 0", "--hands"),
        ("plan jar -o out --hands two", "--hands"),
        ("plan jar -o out --timeout nan", "--timeout"),
        ("plan jar -o out --up w", "--up"),
        ("plan jar -o out --units furlong", "furlong"),
        ("plan jar -o out --search bfs", "dfs"),
        ("plan jar -o out --robot --no-gravity", "gravity"),
        ("plan jar -o out --cell none.yaml", "none.yaml"),
        ("plan jar -o out --fast", "--fast"),
        ("stability jar --friction -1", "--friction"),
        ("check jar", "plan.json"),
        ("simulate nowhere", "plan.json"),
        ("assemble", "assemble"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(folder, capsys, command, words):
    (folder.parent / "empty.step").touch()
    assert run(command.split()) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert words in error
    assert not (folder.parent / "out").exists()


def test_a_timeout_leaves_a_readable_plan(folder):
    assert run(["plan", "jar", "-o", "out", "--timeout", "1e-9"]) == 1
    plan = asap.load_plan("out")
    assert (plan.status, plan.failure.summary) == ("timeout", "out of time while reading")


def test_the_timeout_stops_work_that_never_looks_at_the_clock(folder, monkeypatch):
    monkeypatch.setattr("asap.planning.preparing.find_joints", lambda *arguments: signal.pause())
    assert run(["plan", "jar", "-o", "out", "--timeout", "0.5"]) == 1
    assert asap.load_plan("out").status == "timeout"


def test_ctrl_c_leaves_a_readable_plan(folder, monkeypatch):
    monkeypatch.setattr(
        "asap.physics.statics.stability.Statics.falling", lambda *arguments: os.kill(os.getpid(), signal.SIGINT)
    )
    assert run(["plan", "jar", "-o", "out"]) == 1
    plan = asap.load_plan("out")
    assert (plan.failure.summary, len(plan.assembly.parts)) == ("interrupted while searching", 3)


def test_help_imports_nothing_heavy():
    script = "import sys; from asap.cli.app import run; run(['plan', '--help']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "--robot" in words
    assert not {"numpy", "numba", "scipy", "pybullet"} & set(words)


def test_a_plain_plan_loads_nothing_of_the_robot(root):
    script = "import sys, asap; asap.plan(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, root / "examples/drawer.3mf"]
    modules = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "asap.planning.pipeline" in modules and not {"asap.robot", "scipy.interpolate"} & modules


def test_every_public_name_can_be_imported():
    assert all(callable(getattr(asap, name)) for name in asap.__all__)
