"""Static friction for parts at rest.

PyBullet finds its contacts anew all the time, and that noise makes a resting part creep: a loose round peg turns in its
hole by up to a degree each second. A real one stays. So a level movement that is slower than `_CREEPING` is undone.
The part keeps its velocity, so one that really slides soon gets faster than that. Sinking and tilting are left alone.

A wheel that hangs on a level axle also loses its contacts for a time step now and then, and each hop spins it a little.
No weight drives such a spin, so one that is slower than `_HOPPING` is undone too.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from asap.backends.engine import TIME_STEP
from asap.backends.engines.pybullet.client import SCALE
from asap.core.arrays import Array
from asap.core.transforms import about_z, axis_angle, from_pose, inverse, quaternion

LOOK_EVERY = 12  # time steps
_CREEPING = 1e-3  # m/s, of a part's furthest point
_HOPPING = 5e-3  # likewise
_LEVEL = 0.1  # the sine of the steepest axle that counts as level


class Creep:
    """Bodies go by PyBullet's numbers."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._seen: dict[int, Array] = {}  # support from body
        self._axles: dict[int, Array | None] = {}

    def undo(self, radii: dict[int, float], cell_from_support: Array) -> None:
        """Call it every `LOOK_EVERY` time steps, with how far each resting body reaches sideways from its centre."""
        before = self._seen
        self._seen = {}
        support_from_cell = inverse(cell_from_support)
        for body, radius in radii.items():
            position, turn = self._client.getBasePositionAndOrientation(body)
            pose = support_from_cell @ from_pose([*np.divide(position, SCALE), *turn])
            if body in before:
                found = pose
                if (axle := self._axle(body)) is not None and abs(pose[2, :3] @ axle) < _LEVEL:
                    pose = _without_spin(before[body], pose, axle, radius)
                pose = _without_creep(before[body], pose, radius)
                if pose is not found:
                    self._move(body, cell_from_support @ pose)
            self._seen[body] = pose

    def _axle(self, body: int) -> Array | None:
        """The axis, in its own frame, about which a body's mass is spread evenly."""
        if body not in self._axles:
            least, middle, most = self._client.getDynamicsInfo(body, -1)[2]
            alike = most - middle < 0.01 * most, middle - least < 0.01 * most
            self._axles[body] = np.eye(3)[0 if alike[0] else 2] if alike[0] != alike[1] else None
        return self._axles[body]

    def _move(self, body: int, cell_from_body: Array) -> None:
        velocities = self._client.getBaseVelocity(body)
        position = (cell_from_body[:3, 3] * SCALE).tolist()
        self._client.resetBasePositionAndOrientation(body, position, quaternion(cell_from_body).tolist())
        self._client.resetBaseVelocity(body, *velocities)


def _without_spin(before: Array, now: Array, axle: Array, radius: float) -> Array:
    axis, angle = axis_angle(inverse(before) @ now)
    spin = angle * float(axis @ axle)
    if not 1e-9 < abs(spin) * radius < _HOPPING * LOOK_EVERY * TIME_STEP:
        return now
    return now @ from_pose([0.0, 0.0, 0.0, *(-math.sin(spin / 2) * axle), math.cos(spin / 2)])


def _without_creep(before: Array, now: Array, radius: float) -> Array:
    """The pose with its level shift and its turn about the vertical taken back, if those were creep."""
    turned = now[:3, :3] @ before[:3, :3].T
    yaw = math.atan2(turned[1, 0] - turned[0, 1], turned[0, 0] + turned[1, 1])
    shift = math.dist(now[:2, 3], before[:2, 3])
    if not 1e-9 < shift + abs(yaw) * radius < _CREEPING * LOOK_EVERY * TIME_STEP:
        return now
    stayed = about_z(-yaw) @ now
    stayed[:3, 3] = [*before[:2, 3], now[2, 3]]
    return stayed
