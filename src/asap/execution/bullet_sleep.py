"""Sleep for a product that is at rest on the table, while nothing is near it.

PyBullet never lets it sleep, since the table and the moving arm are one body. Awake, its contacts take most of the
time of a run, and their noise lets round parts creep.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from asap.execution.bullet_world import SCALE, BulletWorld
from asap.model.assembly import Array
from asap.model.transforms import axis_angle, inverse

_LOOK_EVERY = 24  # time steps
_STILL, _STILL_ANGLE = 5e-6, 5e-4  # m and rad between two looks
_ROOM = 0.007  # m round the sleepers: further than anything moves in a time step


class Sleep:
    def __init__(self, world: BulletWorld, arm_links: Iterable[str]) -> None:
        self._world, self._arm_links = world, {world.links[name] for name in arm_links}
        self._asleep: dict[int, tuple[float, Array]] = {}  # each body's mass and inertia
        self._box: tuple[Array, Array] = np.zeros(3), np.zeros(3)
        self._seen: dict[str, Array] = {}
        self._steps = 0

    def watch(self, resting: list[str], carried: list[str]) -> None:
        """Call it before each time step in which the table stands still."""
        self._steps += 1
        if self._asleep:
            if self._is_approached(carried):
                self.wake()
        elif resting and self._steps % _LOOK_EVERY == 0:
            before, self._seen = self._seen, {name: self._world.body_pose(name) for name in resting}
            boxes = np.array([self._world.client.getAABB(self._world.bodies[name]) for name in resting])
            self._box = boxes[:, 0].min(axis=0) - _ROOM * SCALE, boxes[:, 1].max(axis=0) + _ROOM * SCALE
            is_still = all(name in before and _is_still(before[name], now) for name, now in self._seen.items())
            if is_still and not self._is_approached(carried):
                self._fall_asleep(resting)

    def wake(self) -> None:
        for body, (mass, inertia) in self._asleep.items():
            self._world.client.changeDynamics(body, -1, mass=mass, localInertiaDiagonal=inertia)
        self._asleep, self._seen = {}, {}

    def _fall_asleep(self, parts: list[str]) -> None:
        client = self._world.client
        for body in (self._world.bodies[name] for name in parts):
            mass, _, inertia, *_ = client.getDynamicsInfo(body, -1)
            self._asleep[body] = mass, inertia
            client.resetBaseVelocity(body, (0, 0, 0), (0, 0, 0))
            client.changeDynamics(body, -1, mass=0)

    def _is_approached(self, carried: list[str]) -> bool:
        world = self._world
        moving = {world.bodies[name] for name in carried}
        near = world.client.getOverlappingObjects(*self._box) or ()
        return any(body in moving or (body == world.robot and link in self._arm_links) for body, link in near)


def _is_still(before: Array, now: Array) -> bool:
    moved = inverse(before) @ now
    return bool(np.linalg.norm(moved[:3, 3]) < _STILL and axis_angle(moved)[1] < _STILL_ANGLE)
