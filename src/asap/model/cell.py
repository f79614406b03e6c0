"""The robot's work cell: a cell file's settings, and the URDF that it names."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from asap.model.hardware import HardwareSettings
from asap.model.tooling import Tooling, Xyz

XyzQuaternion = tuple[float, float, float, float, float, float, float]
PARALLEL_JAW = "parallel_jaw"
STORED_IF_SET = {"stored": "unless it is the default"}  # marks a field that earlier readers do not know
WRIST_SENSOR = "wrist_sensor"  # the name of its link
SECOND = "second_"  # before the names of the second arm's links and joints


@dataclass(frozen=True, kw_only=True)
class ArmSettings:
    joints: list[str]
    home: list[float]  # a run starts and ends here, and the arm waits here while a person works
    max_velocity: float | list[float]  # of all joints, or of each
    max_acceleration: float | list[float]
    payload: float  # kg, besides the gripper
    max_tool_speed: float = field(default=1.0, metadata=STORED_IF_SET)  # m/s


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
class WristSensor:
    """A force sensor between the flange and all that it carries. The defaults are UFACTORY's."""

    flange: str = "link_eef"  # its +z points away from the arm
    length: float = 0.0586
    radius: float = 0.04
    mass: float = 0.6


@dataclass(frozen=True, kw_only=True)
class SecondArm:
    """A copy of the arm and its gripper, or of those of another cell file. Its base's place is in the cell frame."""

    xyz: Xyz
    rpy: Xyz
    home: list[float]
    cell: str | None = field(default=None, metadata=STORED_IF_SET)
    # As that file has them. A plan stores these in place of the file's name.
    arm: ArmSettings | None = field(default=None, metadata=STORED_IF_SET)
    gripper: GripperSettings | None = field(default=None, metadata=STORED_IF_SET)


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    """Where the product is built. Without a joint, it does not turn."""

    joint: str | None = None
    link: str  # its origin is the middle of the table's top
    radius: float
    headroom: float  # the tallest product
    max_velocity: float = 0.8
    max_acceleration: float = 0.8


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """A user's own fixture or other thing, as a mesh. It becomes a link of the cell."""

    name: str
    mesh: str
    units: Literal["mm", "cm", "m", "in"]
    on: Literal["bench", "table"] = "bench"  # the frame of `xyz` and `rpy`: the cell's, or that of the table's top
    xyz: Xyz = (0.0, 0.0, 0.0)
    rpy: Xyz = (0.0, 0.0, 0.0)
    bears: bool = False  # whether the product is built on it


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
    second_arm: XyzQuaternion | None = field(default=None, metadata=STORED_IF_SET)  # its base
    second_gripper: GripperCounts | None = field(default=None, metadata=STORED_IF_SET)


@dataclass(frozen=True, kw_only=True)
class CellSettings:
    format: Literal["asap-cell"]
    version: Literal[1, 2]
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
    obstacles: list[Obstacle] = field(default_factory=list, metadata=STORED_IF_SET)  # until they are in the URDF
    tools: Tooling | None = field(default=None, metadata=STORED_IF_SET)
    wrist_sensor: WristSensor | None = field(default=None, metadata=STORED_IF_SET)  # until it is in the URDF


@dataclass(frozen=True)
class Primitive:
    """A collision shape. `half_size` is its bounding box; a cylinder lies along z."""

    kind: Literal["box", "cylinder", "sphere", "hull"]
    half_size: Xyz
    xyz: Xyz
    rpy: Xyz
    corners: tuple[Xyz, ...] = ()  # of a hull, from the middle of its box


@dataclass(frozen=True)
class Inertial:
    mass: float
    xyz: Xyz
    rpy: Xyz
    inertia: tuple[Xyz, Xyz, Xyz]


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
    offset: float = 0.0  # of a mimic, when its leader is at 0
    slides: bool = False  # so its positions are in metres


@dataclass(frozen=True)
class WorkCell:
    settings: CellSettings
    urdf: str  # the file's text, with the calibration applied
    joints: dict[str, UrdfJoint]  # parents before children
    shapes: dict[str, list[Primitive]]  # by link
    inertials: dict[str, Inertial] = field(default_factory=dict)  # by link
    meshes: dict[str, bytes] = field(default_factory=dict, repr=False)  # binary STL, by the name that `urdf` gives it

    @property
    def root(self) -> str:
        return next(iter(self.joints.values())).parent

    @property
    def table_range(self) -> tuple[float, float]:
        """The angles that the table can take."""
        name = self.settings.table.joint
        return (0.0, 0.0) if name is None else (self.joints[name].lower, self.joints[name].upper)

    @property
    def needs_version_2(self) -> bool:
        """Whether a reader of version 1 would refuse the cell, or take it for another."""
        second = self.settings.second_arm
        limits = [limit for arm, _ in self.arms for limit in (arm.max_velocity, arm.max_acceleration)]
        is_plain = not any(joint.slides or joint.offset for joint in self.joints.values()) and not self.meshes
        is_plain &= not any(isinstance(limit, list) for limit in limits) and self.settings.tools is None
        return not is_plain or self.settings.table.joint is None or bool(second and second.arm)

    @property
    def arm_base(self) -> str:
        """The link in whose frame the arm reports positions. It is not at the origin of a calibrated cell."""
        return self.joints[self.settings.arm.joints[0]].parent

    @property
    def arms(self) -> list[tuple[ArmSettings, GripperSettings]]:
        arm, gripper, second = self.settings.arm, self.settings.gripper, self.settings.second_arm
        if second is None:
            return [(arm, gripper)]
        other, hand = second.arm or arm, second.gripper or gripper
        other = replace(other, joints=[SECOND + name for name in other.joints], home=second.home)
        pads = SECOND + hand.pads[0], SECOND + hand.pads[1]
        hand = replace(hand, joint=SECOND + hand.joint, tool_link=SECOND + hand.tool_link, pads=pads)
        return [(arm, gripper), (other, hand)]

    @property
    def ignored_pairs(self) -> set[frozenset[str]]:
        """Links that are not tested for collision. What the cell file says of the first arm holds for a copy."""
        pairs = {frozenset(pair) for pair in self.settings.ignore_collisions}
        if self.settings.second_arm is None or self.settings.second_arm.arm is not None:
            return pairs
        return pairs | {frozenset(SECOND + n if SECOND + n in self.shapes else n for n in pair) for pair in pairs}

    def wrist_sensor_link(self, by: int = 1) -> str | None:
        link = SECOND * (by - 1) + WRIST_SENSOR
        return link if link in self.shapes else None

    def gripper_counts(self, by: int = 1) -> GripperCounts | None:
        """As they were measured."""
        return self.settings.calibration.gripper if by == 1 else self.settings.calibration.second_gripper

    def links_from(self, link: str) -> set[str]:
        """A link, and all that hangs on it."""
        links = {link}
        for joint in self.joints.values():
            if joint.parent in links:
                links.add(joint.child)
        return links
