"""The emulator as a whole, and the record of its cell from which a rehearsal is resumed."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asap.execution.bullet_cell import BulletCell
from asap.execution.emulator.arm import EmulatedArm
from asap.execution.emulator.controller import COLLISION, EmulatedController
from asap.execution.emulator.gripper import EmulatedGripper
from asap.execution.emulator.injection import Injection, inject
from asap.execution.emulator.server import Server
from asap.execution.emulator.stand_in import StandIn
from asap.execution.emulator.table import EmulatedTable
from asap.execution.journal import read_record, write_record
from asap.execution.xarm.fingers import FingerScale
from asap.execution.xarm.servo_loop import PERIOD
from asap.execution.xarm.station import Connection
from asap.model.cell import WorkCell
from asap.model.errors import InputError
from asap.model.hardware import HardwareSettings
from asap.model.plan import Plan, Pose
from asap.model.transforms import from_pose, to_pose

_FORMAT = "asap-emulator"
_PATIENCE = 5.0  # s: the emulator shares its computer
_REPORT_EVERY, _REST = 4, 120  # periods: between reports, and after which a cell in which nothing is driven is still


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """What stays when the cause of a fault is removed."""

    arm: list[float]
    table: float
    opening: float
    error: int
    gripper_is_active: bool
    gripper_command: list[int]
    grip: tuple[str, float] | None  # the part, and the force
    poses: dict[str, Pose]  # cell from assembly frame
    placed: list[str]
    part_way: list[str]
    held: list[str]
    away: list[str]
    done_by_hand: list[str]


class Emulator:
    """The parts lie where `plan` expects them. `original` says where they are put back, if that differs."""

    def __init__(
        self,
        plan: Plan,
        cell: WorkCell,
        settings: HardwareSettings,
        *,
        original: Plan | None = None,
        injection: Injection | None = None,
        saved: Path | None = None,
    ) -> None:
        snapshot = None if saved is None else _read_snapshot(saved, plan)
        self.plan, self.cell, self.injection, self.lock = plan, cell, injection, threading.RLock()
        self.physics = BulletCell(plan, cell)
        self.arm = EmulatedArm(self.physics, cell)
        self.gripper = EmulatedGripper(self.physics, FingerScale(cell, self.physics.fingers.model))
        self.controller = EmulatedController(self.arm, self.gripper, self._advance)
        self.stand_in = StandIn(self.physics, original or plan, self.lock)
        if snapshot is not None:
            self._restore(snapshot)
        self.table = None
        if settings.table == "dynamixel":
            self.table = EmulatedTable(self.physics.world, cell, settings, self.lock)
        self.periods, self._busy_at, self.is_silent = 0, 0, False
        self.injected_at: float | None = None
        self.obstacles: list[int] = []
        self.on_kill: Callable[[], None] = lambda: os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        self._server = Server(self._answer, self._coast)
        self._server.publish(self.controller.report())
        table_port = None if self.table is None else self.table.port
        self.connection = Connection(self._server.address, self._server.port, table_port, _PATIENCE, paced=False)

    @property
    def time(self) -> float:
        return self.periods * PERIOD

    def close(self) -> None:
        self._server.close()
        if self.table is not None:
            self.table.close()
        self.physics.close()

    def mend(self) -> None:
        """Remove the cause of the injected fault, as an operator would. The controller's error stays."""
        with self.lock:
            self.is_silent = self.controller.is_button_pressed = self.controller.is_stalled = False
            self.controller.frozen = None
            while self.obstacles:
                self.physics.world.client.removeBody(self.obstacles.pop())
            self._server.publish(self.controller.report())

    def save(self, path: Path) -> None:
        physics, world, grip = self.physics, self.physics.world, self.physics.fingers.grip
        with self.lock:
            snapshot = Snapshot(
                arm=self.arm.angles.tolist(),
                table=float(world.angles([self.cell.settings.table.joint])[0]),
                opening=physics.fingers.target,
                error=self.controller.error,
                gripper_is_active=self.gripper.is_active,
                gripper_command=self.gripper.command if self.gripper.is_active else [0] * 6,
                grip=None if grip is None else (grip.part, grip.force),
                poses={name: to_pose(world.part_pose(name)) for name in world.bodies},
                placed=sorted(physics.joints.placed),
                part_way=sorted(physics.joints.part_way),
                held=physics.operator.held,
                away=sorted(self.stand_in.away),
                done_by_hand=self.stand_in.done,
            )
        write_record(path, _FORMAT, snapshot)

    def _restore(self, snapshot: Snapshot) -> None:
        physics, world, settings = self.physics, self.physics.world, self.cell.settings
        world.start_at([*settings.arm.joints, settings.table.joint], np.array([*snapshot.arm, snapshot.table]))
        physics.fingers.start_at(snapshot.opening)
        for name, pose in snapshot.poses.items():
            world.put(name, from_pose(pose))
        physics.joints.placed.update(snapshot.placed)
        for name in snapshot.part_way:
            physics.joints.leave_part_way(name)
        physics.joints.seat([])
        for name in snapshot.away:
            self.stand_in.keep_away(name)
        physics.operator.hold(set(snapshot.held))
        if snapshot.grip is not None:
            world.anchor_contacts(snapshot.grip[0], False)
            physics.fingers.attach(*snapshot.grip)
        self.gripper.is_active, self.stand_in.done = snapshot.gripper_is_active, snapshot.done_by_hand
        self.gripper.obey(snapshot.gripper_command)
        self.gripper.step()
        self.arm.stay()
        self.controller.error = snapshot.error

    def _answer(self, register: int, data: bytes) -> bytes | None:
        with self.lock:
            self.controller.hear(register, data)
            if self.is_silent:
                return None
            before = self.periods, self.controller.mode, self.controller.state
            reply = self.controller.answer(register, data)
            is_due = self.periods != before[0] and self.periods % _REPORT_EVERY == 0
            if self.is_silent or self.controller.frozen is not None:
                self._server.publish(None)
            elif is_due or before[1:] != (self.controller.mode, self.controller.state):
                self._server.publish(self.controller.report(), now=True)
            return reply

    def _advance(self) -> None:
        self.periods += 1
        table_is_moving = self.table is not None and self.table.is_moving
        if self.gripper.is_moving or table_is_moving or np.abs(self.arm.goal - self.arm.angles).max() > 1e-5:
            self._busy_at = self.periods
        if self.periods - self._busy_at < _REST:
            self.arm.advance(self._step_the_rest)
        if self.arm.has_collided:
            self.controller.fail(COLLISION)
        is_due = self.injection is not None and self.injected_at is None and self.time >= self.injection.time
        if is_due and self.injection is not None and inject(self, self.injection.kind):
            self.injected_at = self.time

    def _step_the_rest(self) -> None:
        self.gripper.step()
        if self.table is not None:
            self.table.step()

    def _coast(self) -> None:
        """With nobody to drive the clock, let what is under way come to its end."""
        with self.lock:
            for _ in range(8 * _REST):
                self.arm.advance(self._step_the_rest)
                if not self.gripper.is_moving and np.abs(self.arm.speeds).max() < 1e-3:
                    break


def _read_snapshot(path: Path, plan: Plan) -> Snapshot:
    snapshot = read_record(path, _FORMAT, Snapshot)
    named = {*snapshot.placed, *snapshot.part_way, *snapshot.held, *snapshot.away, *(snapshot.grip or ())[:1]}
    sizes = [len(snapshot.arm), len(snapshot.gripper_command) + 1, *map(len, snapshot.poses.values())]
    if not named <= set(snapshot.poses) == set(plan.assembly.names) or set(sizes) != {7}:
        raise InputError(f"{path} is not of this plan's cell; rehearse again without --resume")
    return snapshot
