"""The robot's work cell: a cell file's settings, and the URDF that it names."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from asap.model.hardware import HardwareSettings

Xyz = tuple[float, float, float]
XyzQuaternion = tuple[float, float, float, float, float, float, float]
PARALLEL_JAW = "parallel_jaw"
STORED_IF_SET = {"stored": "unless it is the default"}  # marks a field that earlier readers do not know
SECOND = "second_"  # before the names of the second arm's links and joints


@dataclass(frozen=True, kw_only=True)
class ArmSettings:
    joints: list[str]
    home: list[float]  # every step starts and ends here
    max_velocity: float
    max_acceleration: float
    payload: float  # kg, besides the gripper


@dataclass(frozen=True, kw_only=True)
class SecondArm:
    """A copy of the arm and its gripper. The place of its base is in the cell frame."""

    xyz: Xyz
    rpy: Xyz
    home: list[float]


@dataclass(frozen=True, kw_only=True)
class GripperSettings:
    joint: str
    tool_link: str  # approaches along +z; the fingers close along y
    pads: tuple[str, str]
    min_force: float
    force: float  # the most that a pad may press with
    friction: float
    kind: str = field(default=PARALLEL_JAW, metadata=STORED_IF_SET)  # a module of robot/tools


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    joint: str
    link: str  # its origin is the middle of the table's top
    radius: float
    headroom: float  # the tallest product
    max_velocity: float
    max_acceleration: float


@dataclass(frozen=True, kw_only=True)
class PickupSettings:
    """A rectangle on the bench, in the URDF's root frame."""

    x: tuple[float, float]
    y: tuple[float, float]
    z: float
    spacing: float  # between waiting parts

    @property
    def middle(self) -> Xyz:
        return sum(self.x) / 2, sum(self.y) / 2, self.z


@dataclass(frozen=True, kw_only=True)
class GripperCounts:
    """The gripper's position register at its joint's limits. Between them, counts are linear in the joint's angle."""

    open_counts: float
    closed_counts: float


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What `asap calibrate` measured. Poses are in the frame of the arm's base."""

    placemat: XyzQuaternion | None = None  # the middle of the pickup area, where the parts rest
    table: XyzQuaternion | None = None  # the middle of its top, at angle 0
    gripper: GripperCounts | None = None


@dataclass(frozen=True, kw_only=True)
class CellSettings:
    format: Literal["asap-cell"]
    version: Literal[1]
    name: str
    urdf: str
    arm: ArmSettings
    gripper: GripperSettings
    table: TableSettings
    pickup: PickupSettings
    clearance: float  # kept on free moves
    contact_speed: float  # m/s, near parts
    ignore_collisions: list[tuple[str, str]]
    calibration: Calibration = field(default_factory=Calibration)
    hardware: HardwareSettings | None = None
    second_arm: SecondArm | None = None
    fixtures: list[Literal["tray", "nest"]] = field(default_factory=list)  # that a plan may rely on


@dataclass(frozen=True)
class Primitive:
    """A collision shape. `half_size` is its bounding box; a cylinder lies along z."""

    kind: Literal["box", "cylinder", "sphere"]
    half_size: Xyz
    xyz: Xyz
    rpy: Xyz


@dataclass(frozen=True)
class UrdfJoint:
    name: str
    parent: str
    child: str
    xyz: Xyz
    rpy: Xyz
    axis: Xyz | None  # None if fixed
    lower: float
    upper: float
    velocity: float
    effort: float
    mimic: tuple[str, float] | None  # the leading joint, and the multiplier


@dataclass(frozen=True)
class WorkCell:
    settings: CellSettings
    urdf: str  # the file's text, with the calibration applied
    joints: dict[str, UrdfJoint]  # parents before children
    shapes: dict[str, list[Primitive]]  # by link

    @property
    def arm_base(self) -> str:
        """The link in whose frame the arm reports positions. It is not at the origin of a calibrated cell."""
        return self.joints[self.settings.arm.joints[0]].parent

    @property
    def arms(self) -> list[tuple[ArmSettings, GripperSettings]]:
        arm, gripper, second = self.settings.arm, self.settings.gripper, self.settings.second_arm
        if second is None:
            return [(arm, gripper)]
        pads = SECOND + gripper.pads[0], SECOND + gripper.pads[1]
        other = replace(gripper, joint=SECOND + gripper.joint, tool_link=SECOND + gripper.tool_link, pads=pads)
        return [(arm, gripper), (replace(arm, joints=[SECOND + name for name in arm.joints], home=second.home), other)]

    @property
    def ignored_pairs(self) -> set[frozenset[str]]:
        """Links that are not tested for collision. What the cell file says of the first arm holds for the second."""
        pairs = {frozenset(pair) for pair in self.settings.ignore_collisions}
        return pairs | {frozenset(SECOND + n if SECOND + n in self.shapes else n for n in pair) for pair in pairs}

    def links_from(self, link: str) -> set[str]:
        """A link, and all that hangs on it."""
        links = {link}
        for joint in self.joints.values():
            if joint.parent in links:
                links.add(joint.child)
        return links
