"""The MoveIt cell on a real arm: slowed down, resumable, and with insertions that the driver guards."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from asap_interfaces.srv import AnnounceMotion

from asap.interface.data import CARRYING, Array, Fault, HardwareSettings, Motion, OperatorTask, Plan, Step, from_pose
from asap.interface.running import PATH_TOLERANCE, Errands, mass_of, require_table_at
from asap.interface.xarm import room_until
from asap_nodes.moveit_cell.cell import MoveItCell
from asap_nodes.moveit_cell.controllers import Controllers
from asap_nodes.xarm.driver_client import DriverClient


class XArmMoveItCell(MoveItCell):
    """`driver` is None with the vendor's controllers. `table_has_motor` says that no person turns it."""

    def __init__(
        self,
        moveit: Any,
        controllers: Controllers,
        plan: Plan,
        settings: HardwareSettings,
        errands: Errands,
        driver: DriverClient | None,
        table_has_motor: bool,
    ) -> None:
        super().__init__(moveit, controllers, plan)
        self._hardware, self.errands, self._driver = settings, errands, driver
        self._table_has_motor, self._is_empty = table_has_motor, False
        self._mass_of = cache(lambda *parts: mass_of(plan, list(parts)))
        self._purpose = AnnounceMotion.Request()  # of the arm's motion
        if driver is not None:  # it checks the arrival itself, and may have had to search
            self.arrived = PATH_TOLERANCE

    def move(self, motion: Motion, is_reversed: bool = False) -> None:
        self._purpose = purpose = AnnounceMotion.Request(phase=motion.phase, reversed=is_reversed)
        if self._driver is not None and motion.phase in (*CARRYING, "push") and not self._is_empty:
            purpose.part, purpose.payload = self._parts[0], self._mass_of(*self._parts) * (motion.phase in CARRYING)
            if motion.phase == "insert" and not is_reversed and self._trip is self._step.arm:
                room = room_until(self._plan, self._step, motion, self._arm.kinematics, self._hardware.search_radius)
                purpose.may_search, purpose.room = room is not None, room or 0.0
        super().move(motion)

    def turn_table(self, angle: float) -> None:
        if not self._table_has_motor:
            self.errands.turn_table(angle)
        super().turn_table(angle)

    def grasp(self, part: str, width: float, force: float) -> None:
        if self._driver is not None:
            self._driver.announce(AnnounceMotion.Request(phase="grasp", part=part))
        super().grasp(part, width, force)

    def by_hand(self, task: OperatorTask, step: Step) -> None:
        self.errands.by_hand(task, step)
        super().by_hand(task, step)

    def hold(self, parts: list[str]) -> None:
        self.errands.hold(parts)

    def part_poses(self) -> dict[str, Array]:
        return self.errands.operator.part_poses()

    def take_over(self, placed: int, mid_step: bool) -> None:
        for step in self._plan.steps[:placed]:
            for name in step.onto + step.moved:
                self._scene.put_on_table(name, from_pose(step.pose))
        self._controllers.refresh()
        angles = np.array([self._controllers.angles(self._controllers.joints["table"]), [self.errands.table_angle]])
        if not self._table_has_motor and np.ptp(angles) > 1e-4:  # its controller has been started again
            self._run("table", "turn_table", np.array([0.0, 1.0]), angles)
        elif mid_step:
            require_table_at(*angles[:, 0])

    def holds(self, part: str, width: float) -> bool:
        assert self._trip is not None
        try:
            self.grasp(part, width, self._trip.force)
        except Fault as fault:
            if fault.kind != "empty_grasp":
                raise
            return False
        return True

    def gripper_is_active(self) -> bool:
        return self._driver is None or self._driver.state.gripper_is_active

    def activate_gripper(self) -> None:
        if self._driver is not None:
            self._driver.announce(AnnounceMotion.Request(phase="activate"))
        self.set_opening(self._arm.gripper.max_width)

    def retrace(self, motion: Motion) -> None:
        if motion.phase in CARRYING and not self.gripper_is_active():  # the part may or may not come along
            self._forget(self._step)
        self.move(motion, is_reversed=True)

    def take_away(self, step: Step) -> None:
        self._forget(step)
        self._is_empty, self._left_at, self._regrasp, self._arm.grip = True, None, None, []

    def put_back(self, step: Step) -> None:
        assert step.arm is not None
        for name in step.moved:
            self._scene.set_out(name, from_pose(step.arm.pickup))
        steps = [step if other is self._step else other for other in self._plan.steps]  # vision's correction is void
        self._plan, self._is_empty = replace(self._plan, steps=steps), False

    def _forget(self, step: Step) -> None:
        for name in step.moved:
            self._scene.remove(name)

    def _feels_a_part(self) -> bool:
        return self._driver is None or self._controllers.fingers_stalled

    def _run(self, group: str, phase: str, times: Array, positions: Array) -> None:
        if self._driver is not None and group == "arm":
            self._driver.announce(AnnounceMotion.Request(phase=phase) if phase == "homing" else self._purpose)
        super()._run(group, phase, times / self._hardware.speed, positions)
