"""`ros2 launch` as a user types it: its exit status, and what it leaves behind."""

import shutil
import signal
import subprocess

import pytest

pytest.importorskip("launch_testing")
import psutil
from user import PATIENCE, stack_arguments


def command(**arguments):
    words = (f"{name}:={value}" for name, value in {**stack_arguments(), **arguments}.items())
    return [shutil.which("ros2"), "launch", "asap_bringup", "sim.launch.py", "exit_when_done:=true", *words]


def test_a_bad_path_ends_the_launch_with_a_reason():
    launch = subprocess.run(command(assembly="/no/such.step"), capture_output=True, text=True, timeout=PATIENCE)
    assert launch.returncode != 0
    assert "BAD_INPUT" in launch.stdout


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
