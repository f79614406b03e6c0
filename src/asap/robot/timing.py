"""Times for joint paths, within limits on speed and acceleration."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from asap.core.arrays import Array
from asap.model.plan import Motion, Phase
from asap.robot.kinematics import Kinematics
from asap.robot.spline import Spline

NEAR_PHASES = ("reach", "lift", "insert", "push", "retreat")  # those that keep to the cell's `contact_speed`
_PERIOD = 0.04  # s between the points of a trajectory, about
_FEWEST_INTERVALS = 12  # of a leg; with fewer, the spline swings wide of its corners
_TOOL_SAMPLES = 4  # between two points
_HEADROOM, _ROUNDING_HEADROOM = 1.02, 1.002


def slowing(spline: Spline, max_velocity: float, max_acceleration: float) -> float:
    """The factor on its times with which it just keeps these limits. Such a factor leaves the path as it is."""
    velocity, acceleration = spline.peaks()
    return max(velocity / max_velocity, math.sqrt(acceleration / max_acceleration))


def tool_speed(spline: Spline, kinematics: Kinematics) -> float:
    """The highest speed of the tool link's origin."""
    count = len(spline.times)
    clock = np.interp(np.linspace(0, count - 1, _TOOL_SAMPLES * (count - 1) + 1), np.arange(count), spline.times)
    places = kinematics.tool_poses(spline.at(clock))[:, :3, 3]
    return float((np.linalg.norm(np.diff(places, axis=0), axis=1) / np.diff(clock)).max())


def stored_motion(phase: Phase, times: Array, positions: Array, kinematics: Kinematics) -> Motion:
    """The motion as a plan holds it, slowed as far as the limits of the arm and `contact_speed` ask."""
    spline, settings = Spline(times, positions.round(8)), kinematics.cell.settings
    excess = slowing(spline, settings.arm.max_velocity, settings.arm.max_acceleration)
    if phase in NEAR_PHASES:
        excess = max(excess, tool_speed(spline, kinematics) / settings.contact_speed)
    slowed = max(_ROUNDING_HEADROOM * excess, 1.0) * times
    return Motion(phase=phase, times=slowed.round(8).tolist(), positions=spline.positions.tolist())


def time_legs(
    legs: Sequence[Array], max_velocity: float, max_acceleration: float, least_durations: Sequence[float] | None = None
) -> tuple[Array, Array]:
    """Times and positions along smooth legs of evenly spaced points. It stops between legs, so no corner is cut."""
    times, positions = [np.zeros(1)], [legs[0][:1]]
    for leg, least in zip(legs, least_durations or [0.0] * len(legs)):
        travel = float(np.abs(np.diff(leg, axis=0)).sum(axis=0).max())
        duration = max(
            least, math.pi / 2 * travel / max_velocity, math.pi * math.sqrt(travel / 2 / max_acceleration), 0.1
        )
        while True:
            clock = np.linspace(0, duration, max(math.ceil(duration / _PERIOD), _FEWEST_INTERVALS) + 1)
            along = (1 - np.cos(clock / duration * math.pi)) / 2 * (len(leg) - 1)
            points = np.column_stack([np.interp(along, np.arange(len(leg)), joint) for joint in leg.T])
            excess = _HEADROOM * slowing(Spline(clock, points), max_velocity, max_acceleration)
            if excess <= 1:
                break
            duration *= _HEADROOM * excess
        times.append(times[-1][-1] + clock[1:])
        positions.append(points[1:])
    # One spline runs through all the legs, and it overshoots where the acceleration jumps between two.
    whole = Spline(np.concatenate(times), np.vstack(positions))
    return max(_HEADROOM * slowing(whole, max_velocity, max_acceleration), 1.0) * whole.times, whole.positions
