"""Times for joint paths, within limits on speed and acceleration."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from asap.model.assembly import Array

_PERIOD = 0.04  # s between the points of a trajectory, at most
_HEADROOM = 1.02


def peaks(times: Array, positions: Array) -> tuple[float, float]:
    """The highest joint speed and acceleration of a trajectory that starts and ends at rest."""
    intervals = np.diff(times)
    velocities = np.pad(np.diff(positions, axis=0) / intervals[:, None], ((1, 1), (0, 0)))
    accelerations = np.diff(velocities, axis=0) / np.convolve(intervals, [0.5, 0.5])[:, None]
    return float(np.abs(velocities).max()), float(np.abs(accelerations).max())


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
            clock = np.linspace(0, duration, math.ceil(duration / _PERIOD) + 1)
            along = (1 - np.cos(clock / duration * math.pi)) / 2 * (len(leg) - 1)
            points = np.column_stack([np.interp(along, np.arange(len(leg)), joint) for joint in leg.T])
            velocity, acceleration = peaks(clock, points)
            excess = _HEADROOM * max(velocity / max_velocity, math.sqrt(acceleration / max_acceleration))
            if excess <= 1:
                break
            duration *= _HEADROOM * excess
        times.append(times[-1][-1] + clock[1:])
        positions.append(points[1:])
    return np.concatenate(times), np.vstack(positions)
