"""Static friction for parts at rest.

PyBullet finds its contacts anew all the time, and that noise makes a resting part creep: a loose round peg turns in its
hole by up to a degree each second. A real one stays. So a level movement that is slower than `_CREEPING` is undone.
The part keeps its velocity, so one that really slides soon gets faster than that. Sinking and tilting are left alone.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from asap.backends.engine import TIME_STEP
from asap.backends.engines.pybullet.client import SCALE
from asap.core.arrays import Array
from asap.core.transforms import about_z, from_pose, inverse, quaternion

LOOK_EVERY = 12  # time steps
_CREEPING = 1e-3  # m/s, of a part's furthest point


class Creep:
    """Bodies go by PyBullet's numbers."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._seen: dict[int, Array] = {}  # support from body

    def undo(self, radii: dict[int, float], cell_from_support: Array) -> None:
        """Call it every `LOOK_EVERY` time steps, with how far each resting body reaches sideways from its centre."""
        before = self._seen
        self._seen = {}
        support_from_cell = inverse(cell_from_support)
        for body, radius in radii.items():
            position, turn = self._client.getBasePositionAndOrientation(body)
            pose = support_from_cell @ from_pose([*np.divide(position, SCALE), *turn])
            if body in before and (stayed := _without_creep(before[body], pose, radius)) is not None:
                pose = stayed
                self._move(body, cell_from_support @ pose)
            self._seen[body] = pose

    def _move(self, body: int, cell_from_body: Array) -> None:
        velocities = self._client.getBaseVelocity(body)
        position = (cell_from_body[:3, 3] * SCALE).tolist()
        self._client.resetBasePositionAndOrientation(body, position, quaternion(cell_from_body).tolist())
        self._client.resetBaseVelocity(body, *velocities)


def _without_creep(before: Array, now: Array, radius: float) -> Array | None:
    """The pose with its level shift and its turn about the vertical taken back; None if those were no creep."""
    turned = now[:3, :3] @ before[:3, :3].T
    yaw = math.atan2(turned[1, 0] - turned[0, 1], turned[0, 0] + turned[1, 1])
    shift = math.dist(now[:2, 3], before[:2, 3])
    if not 1e-9 < shift + abs(yaw) * radius < _CREEPING * LOOK_EVERY * TIME_STEP:
        return None
    stayed = about_z(-yaw) @ now
    stayed[:3, 3] = [*before[:2, 3], now[2, 3]]
    return stayed
