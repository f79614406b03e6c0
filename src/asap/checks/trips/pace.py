"""Whether one motion keeps the arm's limits of position, speed and acceleration."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from asap.model.plan import Motion
from asap.robot.kinematics import Kinematics
from asap.robot.spline import Spline
from asap.robot.timing import NEAR_PHASES, tool_speed

_EARLIER_OVERSHOOT = 1.1  # of `contact_speed`, by the spline of a motion that was timed by its points alone


def pace_faults(motion: Motion, kinematics: Kinematics, rule_set: int) -> Iterator[str]:
    """Rule set 1 limits the points, and later ones the curve through them."""
    settings = kinematics.cell.settings
    if motion.times[0] != 0 or (np.diff(motion.times) <= 0).any():
        yield f"the times of {motion.phase} do not rise from 0"
        return
    spline = Spline(motion.times, motion.positions)
    if rule_set == 1:
        least = spline.positions.min(axis=0)
        greatest = spline.positions.max(axis=0)
        (velocity, acceleration), fastest = _peaks_of_points(spline), _EARLIER_OVERSHOOT * settings.contact_speed
    else:
        least, greatest = spline.extremes()
        (velocity, acceleration), fastest = spline.peaks(), settings.contact_speed
    if not ((kinematics.lower <= least).all() and (greatest <= kinematics.upper).all()):
        yield f"{motion.phase} is beyond a joint's limits"
    if not (velocity <= settings.arm.max_velocity and acceleration <= settings.arm.max_acceleration):
        yield f"{motion.phase} is too fast for the arm: {velocity:.3g} rad/s and {acceleration:.3g} rad/s2"
    if motion.phase in NEAR_PHASES and (speed := tool_speed(spline, kinematics)) > fastest:
        yield f"{motion.phase} runs at {speed:.3g} m/s, and contact_speed is {settings.contact_speed:g}"


def _peaks_of_points(spline: Spline) -> tuple[float, float]:
    intervals = np.diff(spline.times)
    velocities = np.pad(np.diff(spline.positions, axis=0) / intervals[:, None], ((1, 1), (0, 0)))
    accelerations = np.diff(velocities, axis=0) / np.convolve(intervals, [0.5, 0.5])[:, None]
    return float(np.abs(velocities).max()), float(np.abs(accelerations).max())
