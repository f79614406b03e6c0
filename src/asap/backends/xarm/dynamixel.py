"""A Dynamixel X or P servo that turns the table directly, through dynamixel-sdk and protocol 2.0."""

from __future__ import annotations

import math
from dataclasses import dataclass

from asap.core.errors import Fault, InputError
from asap.model.hardware import HardwareSettings

OPERATING_MODE, EXTENDED_POSITION = 11, 4
_ALERT = 0x80  # in every answer, while the servo has a hardware error


@dataclass(frozen=True)
class Model:
    """Addresses in the control table, and the scale of a position."""

    torque_enable: int
    hardware_error: int
    goal_position: int
    present_position: int
    counts_per_turn: int


X_SERIES, _P_SERIES = (64, 70, 116, 132), (512, 518, 564, 580)
MODELS = {
    **dict.fromkeys((1000, 1010, 1020, 1030, 1040, 1050), Model(*X_SERIES, 4096)),  # XH430 and XM430
    **dict.fromkeys((1100, 1110, 1120, 1130, 1140, 1150), Model(*X_SERIES, 4096)),  # XH540 and XM540
    **dict.fromkeys((2010, 2020), Model(*_P_SERIES, 1_003_846)),  # PH54
}


class DynamixelTable:
    """Goals are sent as a stream of small steps, so that the table stops when the program does."""

    def __init__(self, settings: HardwareSettings, port: str, patience: float) -> None:
        try:
            import dynamixel_sdk
        except ImportError:
            raise InputError("dynamixel-sdk is missing; install it: pip install 'asap-assembly[hardware]'") from None
        if not port:
            raise InputError("a Dynamixel table needs hardware.table_port in the cell file")
        self._id, self._zero = settings.table_id, settings.table_zero
        self._port, self._packets = dynamixel_sdk.PortHandler(port), dynamixel_sdk.PacketHandler(2.0)
        # The SDK's own 34 ms are too few for a busy computer, and a late answer would be taken for the next.
        self._port.setPacketTimeout = lambda _: self._port.setPacketTimeoutMillis(patience * 1e3)
        try:
            if not self._port.setBaudRate(settings.table_baud):
                raise InputError(f"hardware.table_baud cannot be {settings.table_baud}")
        except OSError as error:
            raise Fault("table", f"cannot open the table's port {port}: {error}", "Check hardware.table_port") from None
        try:
            number = self._call("ping")[0]
            if number not in MODELS:
                raise InputError(f"the table's servo is model {number}; asap drives the XM, XH and PH54 models")
            self._model = MODELS[number]
            self.resolution = math.tau / self._model.counts_per_turn
            self._count_turns()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """The torque stays on, to hold the product."""
        self._port.closePort()

    def enable(self) -> None:
        if self._call("read1ByteTxRx", OPERATING_MODE)[0] != EXTENDED_POSITION:
            self._call("write1ByteTxRx", self._model.torque_enable, 0)
            self._call("write1ByteTxRx", OPERATING_MODE, EXTENDED_POSITION)
        self._call("write1ByteTxRx", self._model.torque_enable, 1)
        self._count_turns()

    def angle(self) -> float:
        counts = self._call("read4ByteTxRx", self._model.present_position)[0]
        self.last_angle = (counts - (counts >> 31 << 32)) * self.resolution - self._zero
        return self.last_angle

    def aim(self, angle: float) -> None:
        counts = round((angle + self._zero) / self.resolution)
        self._call("write4ByteTxRx", self._model.goal_position, counts & 0xFFFFFFFF)

    def _count_turns(self) -> None:
        """The servo forgets whole turns when it is off, so the table is taken to be within half a turn of 0."""
        self._zero += math.tau * round(self.angle() / math.tau)

    def _call(self, name: str, *arguments: int) -> list[int]:
        try:
            *values, result, error = getattr(self._packets, name)(self._port, self._id, *arguments)
        except Exception:  # pyserial's and termios' errors have no common base
            values, result, error, self._port.is_using = [], -1, 0, False
        if result != 0:
            raise Fault(
                "table", "the table's servo does not answer", "Check its cable, its power, its id and baud rate"
            )
        if error:
            cause = "has shut down with a hardware error" if error & _ALERT else f"refused a command (error {error})"
            raise Fault("table", f"the table's servo {cause}", "Free the table, and switch the servo off and on")
        return values
