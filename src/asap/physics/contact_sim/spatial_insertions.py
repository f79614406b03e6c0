"""Noisy insertions of any group, in the contact simulator."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import translation
from asap.geometry.bvh import new_stack
from asap.geometry.compiled import advance, compiled, cross, dot, norm, perpendicular, placed, scale, store, sub, vec
from asap.geometry.field import Field
from asap.geometry.probes import Probes
from asap.geometry.scene import Parts, Scene
from asap.physics.contact_sim.contact_step import move_body, take_step
from asap.physics.contact_sim.noisy_control import ARRIVED, GAIN, NOISE, RUN_UP, TURN_GAIN, look_ahead_for, periods_for
from asap.physics.contact_sim.touching import Pairs, gather, pair_up, room_for_contacts

_STIFFNESS = 5e3  # against a mass of 1
_SINKING = 0.8  # tolerances; CAD often leaves a fit no clearance
_PROBES, _SPACING = 600, 0.04  # the latter of a part's diagonal
_CREEP = 1e-3  # look-aheads


class SpatialInsertions:
    def __init__(self, scene: Scene, friction: float, seed: int) -> None:
        self._scene, self._friction, self._seed, self._look_ahead = scene, float(friction), seed, look_ahead_for(scene)
        self._contacts = room_for_contacts(2000)

    def _probes(self, part: int) -> Probes:
        return self._scene.probes_at(part, _SPACING * self._scene.solids[part].diagonal, 2, _PROBES)

    def trials(self, moving: Parts, fixed: Parts, direction: Array, length: float, goal: Array) -> Iterator[bool]:
        """Whether each of endless trials arrives at the displacement `goal`. `direction` is the way out."""
        scene, length = self._scene, length + RUN_UP * self._look_ahead
        pairs = [(a, b) for a in sorted(moving) for b in sorted(fixed)]
        probes = pair_up(scene, pairs, dict.fromkeys(moving, 0), self._probes, _SINKING, lambda a, b: _STIFFNESS)
        centre = scene.centre_of_mass(moving)
        radius = float(np.linalg.norm(scene.hull_points(moving) - centre, axis=1).max())
        way = (np.array([centre, direction]), np.ascontiguousarray(goal), radius, self._look_ahead)
        for trial in count():
            noises = np.random.default_rng([self._seed, trial]).uniform(-1, 1, (periods_for(length / way[3]), 2))
            poses = np.array([translation(length * direction) @ goal, np.eye(4)])
            yield _arrives(scene.field, probes, way, self._friction, noises, poses, self._contacts)


@compiled
def _arrives(
    field: Field,
    pairs: Pairs,
    way: tuple[Array, Array, float, float],
    friction: float,
    noises: Array,
    poses: Array,
    contacts: Array,
) -> bool:
    vectors, goal, radius, look_ahead = way
    home, out, pose, stack = vec(vectors, 0, 0), vec(vectors, 1, 0), poses[0], new_stack()
    centres, inertias, free, motion = np.zeros((1, 3)), np.zeros((1, 6, 6)), np.zeros((1, 6)), np.zeros((1, 6))
    for i in range(3):
        inertias[0, i, i], inertias[0, 3 + i, 3 + i] = 1.0, (0.6 * radius) ** 2
    for period in range(len(noises)):
        centre, tilt = placed(pose, home), (0.0, 0.0, 0.0)
        error = sub(centre, placed(goal, home))
        for k in range(3):
            tilt = advance(tilt, cross((goal[0, k], goal[1, k], goal[2, k]), (pose[0, k], pose[1, k], pose[2, k])), 0.5)
        if max(norm(error), radius * norm(tilt)) < ARRIVED * look_ahead:
            return True
        wish = scale(advance(error, out, -max(dot(error, out) - look_ahead, 0.0)), -GAIN)
        size, angle = norm(wish) + 1e-12 * look_ahead, math.pi * noises[period, 1]
        side = perpendicular(advance(scale(wish, 1 / size), out, 1e-9))
        across = advance(scale(side, size * math.cos(angle)), cross(wish, side), math.sin(angle))
        store(centres, 0, 0, centre)
        store(free, 0, 0, advance(wish, across, NOISE * noises[period, 0]))
        store(free, 0, 3, scale(tilt, -TURN_GAIN))
        margin = 1.5 * (norm(vec(free, 0, 0)) + radius * norm(vec(free, 0, 3)))
        touching, _ = gather(field, pairs, poses, margin, False, contacts, stack)
        motion.fill(0.0)
        take_step(contacts, touching, centres, inertias, free, friction, _CREEP * look_ahead, motion)
        move_body(pose, centre, vec(motion, 0, 0), vec(motion, 0, 3), pose)
    return False
