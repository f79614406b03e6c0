"""Stability, graspability and assemblability, after "Planning to Build Soma Blocks Using a Dual-arm Robot"."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from asap.core.arrays import Array
from asap.geometry.scene import Parts, Scene
from asap.model.plan import Joint
from asap.physics.statics.wrenches import resting_margin
from asap.recognition.joints import joint_indices
from asap.robot.graspability import Graspability
from asap.search.nodes import Removal
from asap.search.objectives.objective import Objective, Scores, Tally
from asap.search.objectives.seats import Seats

_NAMES = ("stability", "graspability", "assemblability")
# A score of 0 that no order avoids still lets the others decide. One that does not apply limits nothing.
_NOUGHT, _UNLIMITED = 1e-6, 1e6


class Quality(Objective):
    """`--objective quality`."""

    steers = True

    def __init__(
        self, scene: Scene, seats: Seats, grasps: Graspability, friction: float, joints: list[Joint], fixed: Parts
    ) -> None:
        self._scene = scene
        self._seats = seats
        self._grasps = grasps
        self._friction = friction
        self._fixed = fixed
        self._joints = [frozenset(pair) for pair in joint_indices(scene, joints)]
        self._margins: dict[object, float] = {}

    def direction(self, group: Parts, onto: Parts, world_from_assembly: Array | None) -> Array | None:
        return self._seats.of(group, onto, world_from_assembly).direction

    def estimates(self, removal: Removal) -> Iterator[Scores]:
        group = removal.way.moved
        onto = removal.way.staying
        pose = removal.world_from_assembly
        seat = self._seats.of(group, onto, pose)
        scores = {"assemblability": seat.openness}
        yield scores
        if (count := self._grasps.count(group, onto, pose)) is not None:
            yield (scores := {"graspability": count, **scores})
        fastened = group & self._fixed or any(pair & group and pair & onto for pair in self._joints)
        if pose is not None and not fastened and not removal.held_on:
            key = (group, seat, pose[2, :3].round(7).tobytes())
            if key not in self._margins:
                centre = self._scene.centre_of_mass(group)
                radius = float(np.linalg.norm(self._scene.hull_points(group) - centre, axis=1).max())
                levers = (seat.points - centre) / radius
                axes = self._scene.solids[min(group)].axes[:3]
                self._margins[key] = round(resting_margin(levers, seat.normals, axes, -pose[2, :3], self._friction), 3)
            yield {"stability": self._margins[key], **scores}

    def tally(self, removal: Removal, scores: Scores) -> Tally:
        return Tally((removal.own_help,), tuple(max(scores.get(name, _UNLIMITED), _NOUGHT) for name in _NAMES))

    def total(self, steps: Sequence[Scores]) -> Scores:
        values = {name: [step[name] for step in steps if name in step] for name in _NAMES}
        minima = {name: min(each) for name, each in values.items() if each}
        return {"quality": round(math.prod(minima.values()), 6), **minima}
