"""Any stretch of a planned motion, forwards or backwards, from rest to rest."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from asap.core.arrays import Array
from asap.model.cell import ArmSettings
from asap.model.plan import Motion
from asap.robot.spline import Spline
from asap.robot.timing import slowing

_RAMP = 0.25  # s to get up to speed, and to come to rest
_FINE, _COARSE = 0.002, 0.02  # s between points: to find a place, and in a motion


class Trajectory(Spline):
    """A place on it is given by the planned time."""

    def __init__(self, times: Array | list[float], positions: Array | list[list[float]]) -> None:
        super().__init__(times, positions)
        self.start = float(self.times[0])
        self.end = float(self.times[-1])

    def nearest(self, angles: Array) -> tuple[float, float]:
        """The place that is nearest to these joint angles, and the largest difference there."""
        places = np.linspace(self.start, self.end, 2 + int((self.end - self.start) / _FINE))
        gaps = np.abs(self.at(places) - angles).max(axis=1)
        return float(places[gaps.argmin()]), float(gaps.min())

    def places(self, start: float, end: float, speed: float, period: float, ramp: float = _RAMP) -> Array:
        """A place for each period, from `start` to `end`, at up to `speed` times the planned pace."""
        length = abs(end - start) / speed
        if {start, end} == {self.start, self.end}:  # the plan starts and ends at rest
            return np.linspace(start, end, math.ceil(length / period) + 1)
        middles = np.arange(math.ceil((length + ramp) / period)) + 0.5
        rates = np.minimum(np.minimum(middles, middles[::-1]), ramp / period)
        return start + (end - start) * np.append(0, np.cumsum(rates)) / rates.sum()


def within_limits(motion: Motion, arm: ArmSettings) -> Trajectory:
    """The motion as it is to run. A stretch, or a motion of rule set 1, may have to be slowed for that."""
    planned = Trajectory(motion.times, motion.positions)
    factor = slowing(planned, arm.max_velocity, arm.max_acceleration)
    return planned if factor <= 1 else Trajectory(factor * planned.times, planned.positions)


def stretch(motion: Motion, start: float, end: float) -> Motion:
    trajectory = Trajectory(motion.times, motion.positions)
    places = trajectory.places(start, end, 1.0, _COARSE)
    return replace(motion, times=(_COARSE * np.arange(len(places))).tolist(), positions=trajectory.at(places).tolist())
