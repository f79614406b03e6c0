"""What ros2_control and MoveIt are told about a cell: the files in config/, filled in from the cell file and URDF."""

from __future__ import annotations

import json
import re
from dataclasses import astuple, dataclass
from itertools import combinations
from string import Template
from typing import Any
from xml.etree.ElementTree import SubElement, fromstring, tostring

import yaml

from asap.formats.cell_file import share_folder
from asap.model.cell import WorkCell
from asap.model.errors import InputError

MOCK_HARDWARE, GAZEBO_HARDWARE = "mock_components/GenericSystem", "gz_ros2_control/GazeboSimSystem"


@dataclass(frozen=True)
class ControllerNames:
    arm: str = "arm_controller"
    table: str = "table_controller"
    gripper: str = "gripper_controller"

    def __post_init__(self) -> None:
        for name in astuple(self):
            if not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name):
                raise InputError(f"{name!r} is no name of a controller; give it as table_controller or cell/table")

    def action(self, group: str) -> str:
        return f"/{getattr(self, group)}/{'gripper_cmd' if group == 'gripper' else 'follow_joint_trajectory'}"


OWN_CONTROLLERS = ControllerNames()


def filled(name: str, /, **values: object) -> str:
    """A file of config/, with its $names replaced."""
    return Template((share_folder() / "config" / name).read_text(encoding="utf-8")).substitute(values)


def controllers_yaml(cell: WorkCell) -> str:
    return filled("controllers.yaml", **_names(cell))


def controlled_urdf(cell: WorkCell, hardware: str) -> str:
    """The cell's URDF with this simulated hardware, at home, in place of any that it names."""
    robot, settings = fromstring(cell.urdf), cell.settings
    for element in robot.findall("ros2_control"):
        robot.remove(element)
    control = SubElement(robot, "ros2_control", name="cell", type="system")
    SubElement(SubElement(control, "hardware"), "plugin").text = hardware
    home = dict(zip(settings.arm.joints, settings.arm.home))
    for joint in cell.joints.values():
        if joint.axis is not None:
            element = SubElement(control, "joint", name=joint.name)
            if joint.mimic is None:
                SubElement(element, "command_interface", name="position")
            for interface, value in (("position", home.get(joint.name, 0.0)), ("velocity", 0.0)):
                state = SubElement(element, "state_interface", name=interface)
                SubElement(state, "param", name="initial_value").text = str(value)
    return tostring(robot, encoding="unicode")


def moveit_parameters(cell: WorkCell, controllers: ControllerNames = OWN_CONTROLLERS) -> dict[str, Any]:
    def section(name: str) -> Any:
        return yaml.safe_load(
            filled(f"moveit/{name}.yaml", **_names(cell), arm=controllers.arm, table=controllers.table)
        )

    settings, limits = cell.settings, section("joint_limits")
    joints = dict.fromkeys(settings.arm.joints, "arm") | {settings.table.joint: "table"}
    return {
        "robot_description": cell.urdf,
        "robot_description_semantic": srdf(cell),
        "robot_description_kinematics": section("kinematics"),
        "robot_description_planning": {"joint_limits": {name: dict(limits[group]) for name, group in joints.items()}},
        "ompl": section("ompl"),
        **section("controllers"),
        **section("moveit_py"),
    }


def srdf(cell: WorkCell) -> str:
    settings = cell.settings
    pairs = (f'<disable_collisions link1="{a}" link2="{b}" reason="Never"/>' for a, b in _untested_pairs(cell))
    return filled(
        "moveit/cell.srdf",
        robot=fromstring(cell.urdf).attrib["name"],
        arm_base=cell.joints[settings.arm.joints[0]].parent,
        tool_link=settings.gripper.tool_link,
        gripper_joint=settings.gripper.joint,
        table_joint=settings.table.joint,
        home="".join(f'<joint name="{n}" value="{v}"/>' for n, v in zip(settings.arm.joints, settings.arm.home)),
        disabled_collisions="\n  ".join(pairs),
    )


def root_link(cell: WorkCell) -> str:
    return next(iter(cell.joints.values())).parent


def arm_joints_above(cell: WorkCell) -> dict[str, int]:
    """For each link, how many of the arm's joints move it. Links with the same number count as one body."""
    counts = {root_link(cell): 0}
    for joint in cell.joints.values():
        counts[joint.child] = counts[joint.parent] + (joint.name in cell.settings.arm.joints)
    return counts


def _untested_pairs(cell: WorkCell) -> list[tuple[str, str]]:
    """Links that the planner does not test either: one body, neighbours in the arm, or named in the cell file."""
    body, arm_base = arm_joints_above(cell), cell.joints[cell.settings.arm.joints[0]].parent
    ignored = {frozenset(pair) for pair in cell.settings.ignore_collisions}
    return [
        (a, b)
        for a, b in combinations([link for link in body if cell.shapes[link]], 2)
        if body[a] == body[b]
        or (abs(body[a] - body[b]) == 1 and all(body[link] or link == arm_base for link in (a, b)))
        or {a, b} in ignored
    ]


def _names(cell: WorkCell) -> dict[str, str]:
    arm, table = cell.settings.arm, cell.settings.table
    values = {
        "arm_joints": arm.joints,
        "gripper_joint": cell.settings.gripper.joint,
        "table_joint": table.joint,
        "arm_velocity": float(arm.max_velocity),
        "arm_acceleration": float(arm.max_acceleration),
        "table_velocity": float(table.max_velocity),
        "table_acceleration": float(table.max_acceleration),
    }
    return {name: json.dumps(value) for name, value in values.items()}


def require_one_arm(cell: WorkCell) -> WorkCell:
    if len(cell.arms) > 1:
        raise InputError(f"the cell {cell.settings.name} has two arms; ROS drives only one, so use asap run")
    return cell
