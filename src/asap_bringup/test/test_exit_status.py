"""`ros2 launch` as a user types it: its exit status, and what it leaves behind."""

import shutil
import signal
import subprocess

import pytest

pytest.importorskip("launch_testing")
import psutil
from user import PATIENCE, stack_arguments

import asap


def command(file="sim", **arguments):
    arguments = {**stack_arguments(), "exit_when_done": "true", **arguments}
    words = (f"{name}:={value}" for name, value in arguments.items())
    return [shutil.which("ros2"), "launch", "asap_bringup", f"{file}.launch.py", *words]


def test_a_bad_path_ends_the_launch_with_a_reason():
    launch = subprocess.run(command(assembly="/no/such.step"), capture_output=True, text=True, timeout=PATIENCE)
    assert launch.returncode != 0
    assert "BAD_INPUT" in launch.stdout


def test_a_project_file_and_options_reach_the_planner(tmp_path):
    project = tmp_path / "stack.asap.yaml"
    project.write_text(f"format: asap-project\nversion: 1\ninput: {stack_arguments()['assembly']}\nfixed: [plinth]\n")
    words = command(assembly=project, loose="plinth:blok")
    launch = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)
    assert launch.returncode != 0 and "BAD_INPUT" in launch.stdout and "'blok'" in launch.stdout

    words = command(assembly=project, up="z", density=1234, mock="true")
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as launch:
        folder = next(line.split(" is in ")[1].strip() for line in launch.stdout if "SOLVED" in line)
        plan = asap.load_plan(folder)
        launch.send_signal(signal.SIGINT)
        launch.communicate(timeout=PATIENCE)
    assert plan.density == 1234 and "plinth" in (plan.base, *plan.fixed)


@pytest.mark.parametrize(
    ("arguments", "program", "name"),
    [
        ({}, "world.sdf", "gazebo"),
        ({"mock": "true"}, "asap_nodes/executor", "executor"),
        ({"file": "real_xarm", "emulate": "true"}, "asap_nodes/executor", "executor"),
    ],
)
def test_a_crash_ends_a_launch_that_would_otherwise_stay(arguments, program, name):
    with subprocess.Popen(command(exit_when_done="false", **arguments), stdout=subprocess.PIPE, text=True) as launch:
        assert any("Waiting for approval" in line for line in launch.stdout)
        next(child for child in psutil.Process(launch.pid).children() if program in " ".join(child.cmdline())).kill()
        try:
            output = launch.communicate(timeout=PATIENCE)[0]
        finally:
            launch.send_signal(signal.SIGINT)
    assert launch.returncode != 0 and f"{name} ended with status" in output


def test_ctrl_c_leaves_no_process_behind_and_is_no_success():
    with subprocess.Popen(command(), stdout=subprocess.PIPE, text=True) as launch:
        assert any("Waiting for approval" in line for line in launch.stdout)
        children = psutil.Process(launch.pid).children(recursive=True)
        assert any("world.sdf" in " ".join(child.cmdline()) for child in children)
        launch.send_signal(signal.SIGINT)
        launch.communicate(timeout=PATIENCE)
    left = psutil.wait_procs(children, timeout=5)[1]
    for child in left:
        child.kill()
    assert left == []
    assert launch.returncode != 0
