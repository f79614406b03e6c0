"""The vendor's SDK, unmodified, against the emulator."""

import struct
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from rehearsals import FAST

import asap
from asap.backends.xarm.codes import controller_fault, gripper_fault
from asap.backends.xarm.emulator.emulator import Emulator
from asap.backends.xarm.link import PAUSED, SERVO_MODE, STOPPED, XArmLink, require_sdk
from asap.backends.xarm.servo_loop import PERIOD
from asap.core.errors import Fault
from asap.execution.trajectory import Trajectory


def approach(plan):
    motion = plan.steps[0].arm.motions[0]
    return Trajectory(motion.times, motion.positions)


def test_connecting_enables_nothing_and_enabling_describes_the_tool(connect, plan):
    emulator, station = connect(replace(FAST, collision_sensitivity=4))
    controller = emulator.controller
    assert station.link.joints().angles == pytest.approx(plan.cell.settings.arm.home, abs=1e-4)
    assert (controller.is_enabled, controller.commanded_at) == (False, -np.inf)

    station.enable()
    assert (controller.is_enabled, controller.mode, controller.warning) == (True, SERVO_MODE, 0)
    assert controller.commanded_at == -np.inf
    assert struct.unpack("<6f", controller.settings["tool offset"]) == (0, 0, 244, 0, 0, 0)
    assert struct.unpack("<4f", controller.settings["load"]) == pytest.approx((1.025, 0, 0, 73))
    assert (controller.settings["collision sensitivity"], controller.settings["tool model"][-1]) == (b"\4", 5)

    station.carry(1.025)
    assert struct.unpack("<4f", controller.settings["load"]) == pytest.approx((2.05, 0, 0, (73 + 244) / 2))
    station.loop.tick()  # a new load stops the real arm, so it has to be made ready again
    assert controller.state < PAUSED


def test_the_sdk_waits_as_long_as_the_connection_says(connect):
    _, station = connect(patience=7.0)
    assert station.link._arm.core.set_timeout(0) == 7.0  # 0 changes nothing


def test_a_paced_loop_is_no_faster_than_the_controller(connect):
    _, station = connect(paced=True)
    station.enable()
    start = time.monotonic()
    station.loop.wait(lambda: False, 60 * PERIOD)
    assert time.monotonic() - start > 58 * PERIOD


def test_enabling_never_clears_an_emergency_stop(connect):
    emulator, station = connect()
    emulator.controller.fail(1)  # pressed, and released again
    with pytest.raises(Fault, match="emergency stop"):
        station.enable()
    assert emulator.controller.error == 1
    emulator.controller.is_button_pressed = True
    with pytest.raises(Fault, match="emergency stop"):
        station.link.clear_error()


@pytest.mark.parametrize("state", [PAUSED, STOPPED])
def test_a_stop_from_another_program_is_a_fault_and_is_not_undone(connect, state):
    emulator, station = connect()
    station.enable()
    with emulator.lock:
        emulator.controller.answer(12, bytes([state]))
    for attempt in (lambda: station.carry(0.1), lambda: station.loop.wait(lambda: False, 1.0)):
        with pytest.raises(Fault, match="takes no motion"):
            attempt()
    assert emulator.controller.state == state


def test_a_jump_in_the_commands_stops_the_arm(connect):
    emulator, station = connect()
    station.enable()
    start = station.loop.commanded
    with pytest.raises(Fault, match=r"too fast \(error 24\)"):
        station.loop.tick(start + 0.1)
    assert emulator.arm.angles == pytest.approx(start, abs=1e-3)


def test_readings_that_freeze_are_stale_even_while_reports_arrive(connect, plan):
    emulator, station = connect()
    station.enable()
    frozen = emulator.controller._pack_joints()
    emulator.controller._pack_joints = lambda: frozen
    with pytest.raises(Fault, match="stale"), station.stopping():
        station.move("approach", approach(plan))
    assert emulator.controller.state == STOPPED
    assert np.abs(emulator.arm.angles - plan.cell.settings.arm.home).max() < 0.1


def test_an_arm_that_is_switched_off_is_named(plan):
    with closing(Emulator(plan, plan.cell, FAST)) as emulator:
        connection = emulator.connection
    with pytest.raises(Fault, match=f"no xArm answers at {connection.address}"):
        XArmLink(connection.address, connection.port)


def test_without_the_sdk_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarm.wrapper", None)
    with pytest.raises(asap.InputError, match=r"pip install .*\[hardware\]"):
        require_sdk()


def test_every_code_is_a_fault_that_shows_its_number():
    for code in range(1, 256):
        fault = controller_fault(code)
        assert f"error {code}" in fault.cause and fault.advice
        assert (fault.kind == "estop") == (code <= 3)
    assert controller_fault(0, 99).kind == controller_fault(250).kind == gripper_fault(3).kind == "unknown_code"
    assert "too hot" in str(gripper_fault(8))
