"""What the launch files share: stages that each start when the one before has succeeded, and an exit status."""

from __future__ import annotations

import asyncio
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueCoroutine,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit, OnProcessIO
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from asap.interface.data import load_cell
from asap_nodes.planner_options import OPTIONS, goal_fields
from asap_nodes.reminder import Reminder

SHARE = get_package_share_path("asap_bringup")
TEXTS = {
    "assembly": "A CAD file, a folder of meshes or a project file; empty for the example",
    "plan": "The folder of a saved robot plan, in place of an assembly",
    "cell": "The cell file; empty for the shipped cell",
    **OPTIONS,
}
SWITCHES = {
    "rviz": ("true", "Start RViz"),
    "auto_approve": ("false", "Build without waiting for approval"),
    "exit_when_done": ("false", "Exit after one run, with status 0 only if the product was built"),
}
_WINDOWS = ("rviz2", "gazebo_window")


class Stages:
    """Plans first, and builds last."""

    texts: Mapping[str, str] = TEXTS
    switches: Mapping[str, tuple[str, str]] = SWITCHES
    essential: tuple[str, ...] = ("request_plan", "request_build")  # programs whose failure ends the launch
    lasting: tuple[str, ...] = ("executor",)  # programs without which it cannot go on, however they ended

    def __init__(self, context: LaunchContext) -> None:
        self.text = {name: context.launch_configurations[name] for name in self.texts}
        self.on = {name: context.launch_configurations[name].lower() == "true" for name in self.switches}
        self.cell = load_cell(self.text["cell"] or None)
        goal_fields(self.text)  # a bad option starts nothing
        self._scratch = tempfile.TemporaryDirectory(prefix="asap-")  # removed when the launch exits
        self.folder = Path(self._scratch.name)
        self.plan_folder = self.text["plan"] or str(self.folder / "plan")
        self._decided = False  # whether the exit status is settled
        self._log = get_logger("asap")
        self._reminder = Reminder(self._log.info)

    @classmethod
    def description(cls) -> LaunchDescription:
        return LaunchDescription(
            [
                *(DeclareLaunchArgument(name, default_value="", description=text) for name, text in cls.texts.items()),
                *(
                    DeclareLaunchArgument(name, default_value=default, description=text, choices=["true", "false"])
                    for name, (default, text) in cls.switches.items()
                ),
                OpaqueFunction(function=lambda context: cls(context).start()),
            ]
        )

    def start(self) -> list[Action]:
        raise NotImplementedError

    def plan(
        self, urdf: str, arguments: dict[str, str], then: Callable[[], list[Action]], sim_time: bool = False
    ) -> list[Action]:
        """Start the nodes with these launch arguments, and have them plan."""
        text, description = self.text, {"robot_description": ParameterValue(urdf, value_type=str)}
        assembly = text["assembly"] or ("" if text["plan"] else SHARE / "examples" / "winch.3mf")
        request = [f"--assembly={assembly}", f"--saved-plan={text['plan']}"]
        request += [f"--{name.replace('_', '-')}={text[name]}" for name in OPTIONS if text[name]]
        self.announce("checking the plan" if text["plan"] else "planning")
        actions = [
            OpaqueCoroutine(coroutine=self._keep_reminding, ignore_context=True),
            RegisterEventHandler(OnProcessExit(on_exit=self._on_any_exit)),
            IncludeLaunchDescription(str(SHARE / "launch" / "nodes.launch.py"), launch_arguments=arguments.items()),
            node("robot_state_publisher", "robot_state_publisher", parameters=[description]),
            stage("asap_nodes", "request_plan", [*request, f"--output={self.folder / 'plan'}"], then),
        ]
        if self.on["rviz"]:
            config = ["-d", str(SHARE / "config" / "review.rviz")]
            actions.append(node("rviz2", "rviz2", arguments=config, parameters=[{"use_sim_time": sim_time}]))
        return actions

    def write(self, name: str, content: str) -> Path:
        (self.folder / name).write_text(content, encoding="utf-8")
        return self.folder / name

    def build(self) -> list[Action]:
        flags = ["--approve"] * self.on["auto_approve"] + ["--once"] * self.on["exit_when_done"]
        request = stage("asap_nodes", "request_build", flags, self._finish)
        self.announce("starting the build")
        # Once it runs, it reports for itself: only it knows when the build waits for a person.
        hand_over = OnProcessIO(target_action=request, on_stdout=lambda _: self._reminder.begin(None))
        return [RegisterEventHandler(hand_over), request]

    def announce(self, doing: str) -> None:
        self._log.info(f"Now {doing}.")
        self._reminder.begin(doing)

    async def _keep_reminding(self) -> None:
        """From the launch's own process, which no stage's work can hold up. It is cancelled at shutdown."""
        with suppress(asyncio.CancelledError):
            while True:
                await asyncio.sleep(0.5)
                self._reminder.remind()

    def _finish(self) -> list[Action]:
        self._decided = True
        return [Shutdown(reason="the product is built")]

    def _on_any_exit(self, event: Any, context: LaunchContext) -> list[Action] | None:
        name, strict = event.process_name.rsplit("-", 1)[0], self.on["exit_when_done"]
        if context.is_shutdown:
            fatal, problem = strict, "stopped before the product was built"
        else:
            matters = name in self.essential or (strict and name not in _WINDOWS)
            fatal = name in self.lasting or (matters and event.returncode != 0)
            problem = f"{name} ended with status {event.returncode}"
        if self._decided or not fatal:
            return None
        self._decided = True
        return [OpaqueFunction(function=_fail, args=[problem])]


def _fail(_: LaunchContext, problem: str) -> None:
    raise RuntimeError(problem)  # the only way to give `ros2 launch` an exit status other than 0


def node(package: str, executable: str, **options: Any) -> Node:
    return Node(package=package, executable=executable, output="screen", **options)


def stage(package: str, executable: str, arguments: list[str], then: Callable[[], list[Action]]) -> Node:
    def on_exit(event: Any, context: LaunchContext) -> list[Action] | None:
        return then() if event.returncode == 0 and not context.is_shutdown else None

    return node(package, executable, arguments=arguments, on_exit=on_exit)
