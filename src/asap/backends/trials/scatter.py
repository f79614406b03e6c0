"""The errors of one trial. Each is drawn evenly from within its bound, to either side."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import numpy as np

from asap.backends.engine import Engine
from asap.core.errors import InputError
from asap.core.transforms import about_z, translation
from asap.formats.urdf_elements import named, origin_of, set_origin
from asap.model.cell import WorkCell
from asap.model.plan import Plan
from asap.model.state import initial_state

_MOST_SHIFT, _MOST_TURN = 0.01, math.radians(10)  # beyond which parts would be put into each other


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """How far a trial may differ from the plan. Each error is drawn evenly from within its bound, to either side.

    Args:
        pickup: The shift of each part that lies loose on the bench, along x and along y, in metres. At most 0.01.
        pickup_angle: The turn of such a part about the vertical, in radians. The default is 1°, and the most is 10°.
        calibration: The shift of each arm's base, along x, y and z, in metres. At most 0.01.
        friction: The change in the friction of the parts and of the pads, as a share of it. Less than 1.

    Raises:
        InputError: A bound is negative or too large.
    """

    pickup: float = 5e-4
    pickup_angle: float = math.radians(1)
    calibration: float = 1e-4
    friction: float = 0.2

    def __post_init__(self) -> None:
        for name, value in (("pickups", self.pickup), ("calibration", self.calibration)):
            if not 0 <= value <= _MOST_SHIFT:
                raise InputError(f"the scatter of the {name} must be from 0 to 10 mm, not {value * 1e3:g}")
        if not 0 <= self.pickup_angle <= _MOST_TURN:
            degrees = math.degrees(self.pickup_angle)
            raise InputError(f"the scatter of the pickups' angle must be from 0 to 10 degrees, not {degrees:g}")
        if not 0 <= self.friction < 1:
            raise InputError(f"the scatter of friction must be a share from 0 to under 1, not {self.friction:g}")


def misplaced_arms(cell: WorkCell, bound: float, rng: np.random.Generator) -> WorkCell:
    robot, joints = ElementTree.fromstring(cell.urdf), dict(cell.joints)
    for arm, _ in cell.arms:
        first, shift = joints[arm.joints[0]], rng.uniform(-bound, bound, 3)
        joints[first.name] = replace(first, xyz=tuple((first.xyz + shift).tolist()))
        element = named(robot, "joint", first.name)
        set_origin(element, translation(shift) @ origin_of(element))
    return replace(cell, urdf=ElementTree.tostring(robot, encoding="unicode"), joints=joints)


def misplace_parts(world: Engine, plan: Plan, scatter: Scatter, rng: np.random.Generator) -> None:
    """Those that lie loose on the bench. A tray, a feeder or a pocket puts its part in place."""
    in_trays = {name for fixture in plan.fixtures if fixture.kind == "tray" for name in fixture.parts}
    for names in sorted(sorted(group) for group in initial_state(plan).on("bench") if in_trays.isdisjoint(group)):
        centre = np.average([world.centre(name) for name in names], 0, [world.masses[name] for name in names])
        shift = np.append(rng.uniform(-scatter.pickup, scatter.pickup, 2), 0.0)
        turn = about_z(rng.uniform(-scatter.pickup_angle, scatter.pickup_angle))
        for name in names:
            world.put(name, translation(centre + shift) @ turn @ translation(-centre) @ world.part_pose(name))
