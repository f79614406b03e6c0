"""The xArm's driver, and its emulator."""

from asap.backends.xarm.codes import controller_fault
from asap.backends.xarm.emulator.emulator import Emulator
from asap.backends.xarm.emulator.injection import Injection
from asap.backends.xarm.link import PAUSED, SERVO_MODE, require_address, require_sdk
from asap.backends.xarm.room import room_until
from asap.backends.xarm.run import Run, RunOutcome, build, require_suitable_table
from asap.backends.xarm.station import Connection, Station, settings_of

__all__ = [
    "PAUSED",
    "SERVO_MODE",
    "Connection",
    "Emulator",
    "Injection",
    "Run",
    "RunOutcome",
    "Station",
    "build",
    "controller_fault",
    "require_address",
    "require_sdk",
    "require_suitable_table",
    "room_until",
    "settings_of",
]
