"""Plans a product, shows the plan for review, and builds it in Gazebo or on mock hardware. See docs/ros.md."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

import asap
from asap.formats.cell_file import load_cell
from asap_nodes.description import GAZEBO_HARDWARE, MOCK_HARDWARE, controlled_urdf, controllers_yaml
from asap_nodes.gazebo import models

SHARE = get_package_share_path("asap_bringup")
CONTROLLERS = ["joint_state_broadcaster", "arm_controller", "table_controller", "gripper_controller"]
STAGES = ("request_plan", "create", "spawner", "set_out_parts", "request_build")
WINDOWS = ("rviz2", "gazebo_window")
PATHS = {
    "assembly": "A CAD file or a folder of meshes; empty for the example",
    "units": "mm, cm, m or in; overrides the file",
    "plan": "The folder of a saved robot plan, in place of an assembly",
    "cell": "The cell file; empty for the shipped cell",
}
SWITCHES = {
    "headless": ("false", "Run Gazebo without its window"),
    "rviz": ("true", "Start RViz"),
    "auto_approve": ("false", "Build without waiting for approval"),
    "exit_when_done": ("false", "Exit after one run, with status 0 only if the product was built"),
    "mock": ("false", "Use ros2_control's mock hardware in place of Gazebo"),
}


class Simulation:
    """Stages that each start when the one before has succeeded: plan, controllers, parts, build."""

    def __init__(self, context: LaunchContext) -> None:
        self._text = {name: context.launch_configurations[name] for name in PATHS}
        self._on = {name: context.launch_configurations[name].lower() == "true" for name in SWITCHES}
        self._cell = load_cell(self._text["cell"] or None)
        self._scratch = tempfile.TemporaryDirectory(prefix="asap-")  # removed when the launch exits
        self._folder = Path(self._scratch.name)
        self._plan_folder = self._text["plan"] or str(self._folder / "plan")
        self._controllers_file = self._write("controllers.yaml", controllers_yaml(self._cell))
        self._decided = False  # whether the exit status is settled

    def start(self) -> list[Action]:
        mock, text = self._on["mock"], self._text
        clock = {"use_sim_time": not mock}
        urdf = ParameterValue(controlled_urdf(self._cell, MOCK_HARDWARE if mock else GAZEBO_HARDWARE), value_type=str)
        assembly = text["assembly"] or ("" if text["plan"] else SHARE / "examples" / "winch.3mf")
        request = [f"--assembly={assembly}", f"--saved-plan={text['plan']}", f"--units={text['units']}"]
        request.append(f"--output={self._folder / 'plan'}")
        actions = [
            RegisterEventHandler(OnProcessExit(on_exit=self._on_any_exit)),
            IncludeLaunchDescription(
                str(SHARE / "launch" / "nodes.launch.py"),
                launch_arguments={"backend": "mock" if mock else "gazebo"}.items(),
            ),
            _node("robot_state_publisher", "robot_state_publisher", parameters=[{"robot_description": urdf}]),
            _stage("asap_nodes", "request_plan", request, self._start_mock if mock else self._start_gazebo),
        ]
        if self._on["rviz"]:
            arguments = ["-d", str(SHARE / "config" / "review.rviz")]
            actions.append(_node("rviz2", "rviz2", arguments=arguments, parameters=[clock]))
        return actions

    def _start_mock(self) -> list[Action]:
        manager = _node("controller_manager", "ros2_control_node", parameters=[str(self._controllers_file)])
        return [manager, _spawner(self._build)]

    def _start_gazebo(self) -> list[Action]:
        plan = asap.load_plan(self._plan_folder)
        models.require_supported(plan)
        urdf = self._write("cell.urdf", models.cell_urdf(plan, self._controllers_file))
        # Not through ros_gz_sim's launch file: the shell that it uses leaves Gazebo running after Ctrl-C.
        folders = (os.environ.get(name, "") for name in ("GZ_SIM_SYSTEM_PLUGIN_PATH", "LD_LIBRARY_PATH"))
        plugins = {"GZ_SIM_SYSTEM_PLUGIN_PATH": os.pathsep.join(filter(None, folders))}
        server = ["gz", "sim", "-s", "-r", str(SHARE / "config" / "gazebo" / "world.sdf")]
        actions = [
            ExecuteProcess(cmd=server, name="gazebo", additional_env=plugins, output="screen"),
            _node("ros_gz_bridge", "parameter_bridge", arguments=models.bridges(plan)),
            _node("ros_gz_sim", "create", arguments=["-world", models.WORLD, "-file", str(urdf), "-name", "cell"]),
            _spawner(self._set_out_parts),
        ]
        if not self._on["headless"]:
            actions.append(ExecuteProcess(cmd=["gz", "sim", "-g"], name="gazebo_window", output="screen"))
        return actions

    def _set_out_parts(self) -> list[Action]:
        return [_stage("asap_nodes", "set_out_parts", [self._plan_folder, str(self._folder)], self._build)]

    def _build(self) -> list[Action]:
        flags = ["--approve"] * self._on["auto_approve"] + ["--once"] * self._on["exit_when_done"]
        return [_stage("asap_nodes", "request_build", flags, self._finish)]

    def _finish(self) -> list[Action]:
        self._decided = True
        return [Shutdown(reason="the product is built")]

    def _on_any_exit(self, event: Any, context: LaunchContext) -> list[Action] | None:
        name, strict = event.process_name.rsplit("-", 1)[0], self._on["exit_when_done"]
        if context.is_shutdown:
            fatal, problem = strict, "stopped before the product was built"
        else:
            fatal = event.returncode != 0 and (name in STAGES or (strict and name not in WINDOWS))
            problem = f"{name} ended with status {event.returncode}"
        if self._decided or not fatal:
            return None
        self._decided = True
        return [OpaqueFunction(function=_fail, args=[problem])]

    def _write(self, name: str, content: str) -> Path:
        (self._folder / name).write_text(content, encoding="utf-8")
        return self._folder / name


def _fail(_: LaunchContext, problem: str) -> None:
    raise RuntimeError(problem)  # the only way to give `ros2 launch` an exit status other than 0


def _node(package: str, executable: str, **options: Any) -> Node:
    return Node(package=package, executable=executable, output="screen", **options)


def _stage(package: str, executable: str, arguments: list[str], then: Callable[[], list[Action]]) -> Node:
    def on_exit(event: Any, context: LaunchContext) -> list[Action] | None:
        return then() if event.returncode == 0 and not context.is_shutdown else None

    return _node(package, executable, arguments=arguments, on_exit=on_exit)


def _spawner(then: Callable[[], list[Action]]) -> Node:
    patience = ["--controller-manager-timeout=120", "--switch-timeout=60", "--service-call-timeout=60"]
    return _stage("controller_manager", "spawner", [*CONTROLLERS, *patience], then)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *(DeclareLaunchArgument(name, default_value="", description=text) for name, text in PATHS.items()),
            *(
                DeclareLaunchArgument(name, default_value=default, description=text, choices=["true", "false"])
                for name, (default, text) in SWITCHES.items()
            ),
            OpaqueFunction(function=lambda context: Simulation(context).start()),
        ]
    )
