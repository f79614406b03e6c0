"""`ros2` and `colcon` run on ROS's own Python, which gets the library's dependencies only from the workspace."""

import ast
import importlib.util
import os
import subprocess
from pathlib import Path

import pytest
from ament_index_python import get_package_prefix, get_package_share_path

# The Python that colcon wrote into the nodes' scripts is its own, and so that of `ros2`.
NODE = Path(get_package_prefix("asap_nodes"), "lib", "asap_nodes", "request_plan")
PYTHON = NODE.read_text().partition("\n")[0].removeprefix("#!")


def imports_of(path):
    statements = ast.parse(Path(path).read_text()).body
    names = {alias.name for each in statements if isinstance(each, ast.Import) for alias in each.names}
    return names | {each.module for each in statements if isinstance(each, ast.ImportFrom)}


@pytest.fixture(scope="module", autouse=True)
def stock_layout():
    if subprocess.run([PYTHON, "-E", "-c", "import numba"], capture_output=True).returncode == 0:
        pytest.skip(f"{PYTHON} has the library's dependencies itself, which a stock installation's has not")


def in_a_new_terminal(*command):
    """With ROS and the workspace sourced, and no venv active."""
    prefix = Path(get_package_prefix("asap_bringup"))
    workspace = prefix if (prefix / "local_setup.bash").exists() else prefix.parent
    ros = [entry for entry in os.environ["PYTHONPATH"].split(os.pathsep) if Path(entry, "rclpy").is_dir()]
    environment = {name: value for name, value in os.environ.items() if name != "VIRTUAL_ENV"}
    environment["PYTHONPATH"] = os.pathsep.join(ros)
    words = ["bash", "-c", 'source "$0" && exec "$@"', workspace / "local_setup.bash", *command]
    return subprocess.run(words, env=environment, capture_output=True, text=True, cwd="/")


@pytest.mark.parametrize("name", ["sim", "real_xarm"])
def test_ros2_can_import_what_a_launch_file_needs(name):
    """All but `launch` itself, which the wheels lack, and the module that wraps it."""
    modules = imports_of(get_package_share_path("asap_bringup") / "launch" / f"{name}.launch.py")
    modules |= imports_of(importlib.util.find_spec("asap_nodes.stages").origin)
    wanted = sorted(each for each in modules if not each.startswith("launch") and each != "asap_nodes.stages")
    assert "asap.interface.data" in wanted
    done = in_a_new_terminal(PYTHON, "-c", f"import {', '.join(wanted)}")
    assert done.returncode == 0, done.stderr


def test_a_node_starts():
    done = in_a_new_terminal(NODE, "--help")
    assert done.returncode == 0 and "--assembly" in done.stdout, done.stderr


def test_the_workspaces_library_comes_before_a_copy_that_pip_installed():
    done = in_a_new_terminal(PYTHON, "-c", "import asap, numba, sys; print(asap.__file__, numba.__file__, *sys.path)")
    library, dependency, *path = map(Path, done.stdout.split())
    assert library.is_relative_to(get_package_prefix("asap_library")), done.stderr
    assert path.index(library.parents[1]) < path.index(dependency.parents[1])
