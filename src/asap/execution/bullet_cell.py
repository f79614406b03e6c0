"""The PyBullet cell. Motors drive the joints, and parts are free bodies; `bullet_gripper` carries them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from asap.execution.bullet_gripper import SimulatedGripper
from asap.execution.bullet_operator import SimulatedOperator
from asap.execution.bullet_world import MARGIN, SCALE, TIME_STEP, BulletWorld
from asap.execution.executor import MAX_POSITION_ERROR
from asap.execution.part_shapes import part_pieces
from asap.geometry.scene import Scene
from asap.model.assembly import Array
from asap.model.cell import WorkCell
from asap.model.errors import ExecutionError
from asap.model.plan import Motion, OperatorTask, Plan, Step
from asap.model.transforms import apply, from_pose, inverse
from asap.robot.gripper import Gripper
from asap.robot.kinematics import Kinematics
from asap.robot.timing import time_legs

_MAX_LAG = 0.02  # rad behind the trajectory: the arm has run into something
_REST = 0.25  # s


class BulletCell:
    def __init__(
        self, plan: Plan, cell: WorkCell, gui: bool = False, on_tick: Callable[[], None] | None = None
    ) -> None:
        self._plan, self._settings = plan, cell.settings
        self._gui, self._on_tick = gui, on_tick
        self._gripper, self._scene = Gripper(Kinematics(cell)), Scene(plan.assembly)
        self.world, self.time = BulletWorld(cell, gui), 0.0
        self._operator = SimulatedOperator(self.world, self._scene, cell.settings.table.link, self._tick)
        self._fingers = SimulatedGripper(self.world, cell, self._gripper, self._tick)
        self._placed: set[str] = set()
        self._set_up_robot()
        self._set_out_parts(drawn=gui or on_tick is not None)
        if gui:
            self.world.client.configureDebugVisualizer(self.world.client.COV_ENABLE_GUI, 0)
            self.world.client.configureDebugVisualizer(self.world.client.COV_ENABLE_SHADOWS, 0)
            self.world.client.resetDebugVisualizerCamera(0.7 * SCALE, 130, -30, np.array([0.25, 0.15, 0.2]) * SCALE)

    def close(self) -> None:
        self.world.close()

    def _set_up_robot(self) -> None:
        world, client, settings = self.world, self.world.client, self._settings
        for name, angle in zip(settings.arm.joints, settings.arm.home):
            client.resetJointState(world.robot, world.joints[name], angle)
        self.world.drive(settings.arm.joints, np.array(settings.arm.home))
        self.world.drive([settings.table.joint], np.zeros(1))
        part_share = max(self._plan.friction, 1e-6) ** 0.5  # PyBullet multiplies the two bodies' coefficients
        for name, link in world.links.items():
            # The grip's constraint stands in for the pads' friction. Any more would drag a part as they open.
            friction = 0.0 if name in settings.gripper.pads else part_share
            client.changeDynamics(
                world.robot, link, lateralFriction=friction, frictionAnchor=name not in settings.gripper.pads
            )

    def _set_out_parts(self, drawn: bool) -> None:
        plan, world = self._plan, self.world
        poses = {step.moved[0]: from_pose(step.arm.pickup) for step in plan.steps if step.arm is not None}
        poses |= self._operator.set_out([name for name in plan.assembly.names if name not in poses])
        for solid, pieces in zip(self._scene.solids, part_pieces(plan, self._scene, self._gripper, MARGIN)):
            world.add_part(solid, pieces, poses[solid.name], plan.density, max(plan.friction, 1e-6), drawn)
        for joint in plan.joints:  # a thread or a press fit could not be entered as rigid shapes
            world.client.setCollisionFilterPair(*(world.bodies[name] for name in joint.parts), -1, -1, 0)

    def arm_position(self) -> Array:
        return self.world.angles(self._settings.arm.joints)

    def move(self, motion: Motion) -> None:
        times = np.array(motion.times)
        if (np.diff(times) <= 0).any():
            raise ExecutionError(f"the times of {motion.phase} do not rise")
        self._follow(
            self._settings.arm.joints, times, np.array(motion.positions), f"the arm is blocked in {motion.phase}"
        )
        self._fingers.require_hold(motion.phase)

    def turn_table(self, angle: float) -> None:
        table = self._settings.table
        leg = np.array([self.world.angles([table.joint]), [angle]])
        if np.ptp(leg) > 1e-4:
            self._follow(
                [table.joint], *time_legs([leg], table.max_velocity, table.max_acceleration), "the table is blocked"
            )

    def set_opening(self, width: float) -> None:
        self._fingers.open(width)

    def grasp(self, part: str, width: float, force: float) -> None:
        self.world.anchor_contacts(part, False)
        self._fingers.grasp(part, width, force)

    def release(self, part: str, width: float) -> None:
        self._seat([part])
        self._fingers.open(width)
        self.world.anchor_contacts(part, True)
        self._wait(_REST)

    def by_hand(self, task: OperatorTask, step: Step) -> None:
        if task.action == "turn_over":
            before = self._plan.steps[self._plan.steps.index(step) - 1]
            self._operator.turn_over(task.parts, from_pose(before.pose), from_pose(step.pose))
        else:
            self._operator.place(step)
            self._seat(task.parts)

    def hold(self, parts: list[str]) -> None:
        fixed = [self._plan.base] if self._plan.base in self._placed else []
        if self._operator.hold({*parts, *fixed}):
            self._wait(_REST)

    def part_poses(self) -> dict[str, Array]:
        self._wait(4 * _REST)  # anything that is going to fall has time to
        world_from_cell = inverse(self.world.link_pose(self._settings.table.link))
        return {name: world_from_cell @ self.world.part_pose(name) for name in self.world.bodies}

    def _seat(self, parts: list[str]) -> None:
        """Make the plan's joints with these parts, where both sides really are in place."""
        self._placed.update(parts)
        world, client = self.world, self.world.client
        for a, b in (joint.parts for joint in self._plan.joints):
            if {a, b} <= self._placed and {a, b} & set(parts):
                centre = self._scene.solids[self._plan.assembly.index(a)].bulk.centre
                if (
                    math.dist(apply(world.part_pose(a), centre), apply(world.part_pose(b), centre))
                    <= MAX_POSITION_ERROR
                ):
                    position, turn = world.placement(inverse(world.body_pose(a)) @ world.body_pose(b))
                    zero = (0, 0, 0)
                    weld = client.createConstraint(
                        world.bodies[a], -1, world.bodies[b], -1, client.JOINT_FIXED, zero, position, zero, turn
                    )
                    client.changeConstraint(weld, maxForce=1e3 * SCALE**2)

    def _follow(self, joints: list[str], times: Array, positions: Array, blocked: str) -> None:
        clock = np.arange(times[0], times[-1] + 2 * TIME_STEP, TIME_STEP)
        targets = CubicSpline(times, positions, bc_type="clamped")(np.minimum(clock, times[-1]))
        for target, following in pairwise(targets):
            now = self.world.angles(joints)
            if np.abs(now - target).max() > _MAX_LAG:
                self.world.drive(joints, now)
                raise ExecutionError(blocked)
            self.world.drive(joints, target, (following - target) / TIME_STEP)
            self._tick()
        self.world.drive(joints, positions[-1])
        self._wait(0.05)

    def _wait(self, seconds: float) -> None:
        for _ in range(round(seconds / TIME_STEP)):
            self._tick()

    def _tick(self) -> None:
        started = time.monotonic()
        try:
            self._operator.follow_table()
            self.world.client.stepSimulation()
        except self.world.client.error:
            raise ExecutionError("the simulator was closed") from None
        self.time += TIME_STEP
        if self._on_tick is not None:
            self._on_tick()
        if self._gui:
            time.sleep(max(0.0, TIME_STEP - (time.monotonic() - started)))
