"""The codes of the controller and of the gripper, as faults that name a cause and what to do."""

from __future__ import annotations

from asap.core.errors import Fault

EMERGENCY_STOPS = {
    1: "the emergency stop on the control box is pressed",
    2: "the emergency input of the control box is open",
    3: "the emergency stop of the three-state switch is pressed",
}
_COLLISION = 31
_CABLE, _SENSOR = "Check the gripper's cable", "Check the force sensor and its cable"
_SETTINGS = "Check the limits and the safety boundary in UFACTORY Studio against the cell file"
_MANUAL = "Look the code up in UFACTORY's manual"
_ERRORS = {
    10: ("a motor has a fault", _MANUAL),
    **{10 + joint: (f"the motor of joint {joint} has a fault", _MANUAL) for joint in range(1, 8)},
    18: ("the force sensor does not answer", _SENSOR),
    19: ("the gripper does not answer", _CABLE),
    22: ("the controller expects the arm to hit itself", _SETTINGS),
    23: ("a joint is beyond its limit", _SETTINGS),
    24: ("a joint is too fast", "Lower the speed"),
    28: ("the flange's electronics do not answer", _CABLE),
    35: ("the arm is at its safety boundary", _SETTINGS),
    **dict.fromkeys((50, 51, 52), ("the force sensor has a fault", _SENSOR)),
    53: ("the force sensor is overloaded", "Take the load off the gripper"),
    60: ("the tool is too fast", "Lower the speed"),
}
# 5 and 7 say that the gripper is not activated yet, and 9 that nobody has spoken to it for a second.
HARMLESS_GRIPPER_CODES = (0, 5, 7, 9)
_GRIPPER = {
    8: ("is too hot", "Let it cool down"),
    10: ("has too low a voltage", _CABLE),
    11: ("is releasing by itself", "Switch the arm off and on"),
    12: ("has an internal fault", "Switch the arm off and on"),
    13: ("could not be activated", "Clear the way of its fingers"),
    14: ("draws too much current", "Clear the way of its fingers"),
    15: ("has released by itself", "Switch the arm off and on"),
}


def controller_fault(error: int, warning: int = 0) -> Fault:
    if error in EMERGENCY_STOPS:
        return Fault("estop", f"{EMERGENCY_STOPS[error]} (error {error})", "Make the cell safe, and release the stop")
    if error == _COLLISION:
        advice = "Remove what it hit; if there is nothing, check hardware.tool_mass"
        return Fault("collision", f"the controller felt a collision (error {error})", advice)
    if error in _ERRORS:
        return Fault("controller", f"{_ERRORS[error][0]} (error {error})", _ERRORS[error][1])
    return unknown_code(f"error {error}" if error else f"warning {warning}")


def gripper_fault(code: int) -> Fault:
    if code not in _GRIPPER:
        return Fault("unknown_code", f"the gripper reports the unknown fault {code}", "Look it up in Robotiq's manual")
    return Fault("gripper", f"the gripper {_GRIPPER[code][0]} (fault {code})", _GRIPPER[code][1])


def unknown_code(what: str) -> Fault:
    return Fault("unknown_code", f"the controller reports {what}, which asap does not know", _MANUAL)
