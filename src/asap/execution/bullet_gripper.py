"""The gripper in PyBullet.

The fingers close until both pads press on the part. A constraint then stands in for their friction,
and yields at the force at which the part would slip. PyBullet's own contacts let a squeezed part
creep by a degree or more, which no insertion survives.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from asap.execution.bullet_world import SCALE, TIME_STEP, BulletWorld
from asap.model.cell import WorkCell
from asap.model.errors import ExecutionError
from asap.model.transforms import inverse
from asap.robot.gripper import Gripper

_GEARED = 1e-2  # kg m2 at each finger joint, for the motor's inertia seen through its gears
_FREE_SPEED, _CLOSING_SPEED, _TOUCH_SPEED = 0.15, 0.03, 0.004  # m/s
_WIDTH_TOLERANCE = 0.002
_RELIEF = 3e-4  # the pads back off this much, so that their contacts do not fight the constraint
_MAX_SLIP = 0.005


class SimulatedGripper:
    def __init__(self, world: BulletWorld, cell: WorkCell, model: Gripper, tick: Callable[[], None]) -> None:
        self._world, self._model, self._tick = world, model, tick
        followers = {joint.name: joint.mimic[1] for joint in cell.joints.values() if joint.mimic is not None}
        self._joints, self._ratios = [model.settings.joint, *followers], np.array([1.0, *followers.values()])
        self._pads = [world.links[name] for name in model.settings.pads]
        self._carried: tuple[str, int, list[float]] | None = None  # the part, its constraint, its place in the hand
        for name in self._joints:
            world.client.changeDynamics(world.robot, world.joints[name], localInertiaDiagonal=[_GEARED * SCALE**2] * 3)
        self._aim(model.max_width)

    def open(self, width: float) -> None:
        if self._carried is not None:
            self._world.client.removeConstraint(self._carried[1])
            self._carried = None
            self._go(min(width, self._target + _WIDTH_TOLERANCE / 4), _CLOSING_SPEED)
        self._go(width, _FREE_SPEED)

    def grasp(self, part: str, width: float, force: float) -> None:
        world, client = self._world, self._world.client
        self._go(width + _WIDTH_TOLERANCE / 2, _CLOSING_SPEED)
        while not self._both_pads_press(part):
            if self._target < width - _WIDTH_TOLERANCE:
                raise ExecutionError(
                    f"the grasp missed {part}: the fingers closed past {width * 1e3:.1f} mm without it"
                )
            self._aim(self._target - _TOUCH_SPEED * TIME_STEP)
            self._tick()
        stopped_at = self._model.width(world.angles(self._joints[:1])[0])
        if stopped_at > width + _WIDTH_TOLERANCE:
            raise ExecutionError(
                f"the grasp missed {part}: the fingers stopped at {stopped_at * 1e3:.1f} mm, not {width * 1e3:.1f}"
            )
        position, turn = self._place_in_hand(part)
        tool, zero = world.links[self._model.settings.tool_link], (0, 0, 0)
        grip = client.createConstraint(
            world.robot, tool, world.bodies[part], -1, client.JOINT_FIXED, zero, position, zero, turn
        )
        client.changeConstraint(grip, maxForce=2 * self._model.settings.friction * force * SCALE, erp=0.8)
        self._go(self._target + _RELIEF, _CLOSING_SPEED)
        self._carried = part, grip, position

    def require_hold(self, phase: str) -> None:
        if self._carried is not None:
            part, _, position = self._carried
            if math.dist(self._place_in_hand(part)[0], position) > _MAX_SLIP * SCALE:
                raise ExecutionError(f"{part} slipped in the gripper during {phase}: it is blocked, or too heavy")

    def _place_in_hand(self, part: str) -> tuple[list[float], list[float]]:
        tool = self._world.link_pose(self._model.settings.tool_link, centre_of_mass=True)
        return self._world.placement(inverse(tool) @ self._world.body_pose(part))

    def _both_pads_press(self, part: str) -> bool:
        contacts = self._world.client.getContactPoints(self._world.robot, self._world.bodies[part])
        return {contact[3] for contact in contacts if contact[9] > 0}.issuperset(self._pads)

    def _go(self, width: float, speed: float) -> None:
        for target in np.linspace(self._target, width, 2 + int(abs(width - self._target) / speed / TIME_STEP)).tolist():
            self._aim(target)
            self._tick()

    def _aim(self, width: float) -> None:
        self._target = width
        self._world.drive(self._joints, self._ratios * self._model.angle(width))
