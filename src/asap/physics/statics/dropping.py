"""The simulator with gravity and friction: let bodies go, and watch which fall. This is ASAP's stability test."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.geometry.bvh import new_stack
from asap.geometry.compiled import advance, compiled, dot, norm, placed, store, vec
from asap.geometry.field import Field
from asap.geometry.probes import Probes, spread_probes
from asap.geometry.scene import Parts, Scene
from asap.model.cache import Arrays
from asap.physics.contact_sim.contact_step import (
    FIRST_BODY,
    GAP,
    NORMAL,
    POINT,
    SECOND_BODY,
    STIFFNESS,
    move_body,
    take_step,
)
from asap.physics.contact_sim.touching import Pairs, gather, pair_up, room_for_contacts
from asap.physics.statics.resting import Rest, judged

# Lengths are in tolerances. A step is the time in which gravity adds _DROP to a step's travel.
_DROP, _SAG, _CREEP = 0.5, 0.02, 1e-3
_STEPS, _AT_ONCE = 160, 8
_MAX_SHIFT, _MAX_TILT = 0.03, 0.15  # of the product's longest side, and rad: beyond either a body has fallen
_LEAST_WEIGHT = 1e-4  # of the whole
_FEET = 64


class Dropper:
    def __init__(self, scene: Scene, friction: float, deadline: Deadline, may_sag: bool = False) -> None:
        self._may_sag = may_sag
        self._scene, self._friction, self._deadline = scene, float(friction), deadline
        self._probes = cache(self._spread)
        self.work = 0  # bodies simulated, each weighed by how many it was simulated with

    def _spread(self, part: int) -> Probes:
        solid = self._scene.solids[part]
        inset = min(0.3 * self._scene.part_resolution(part), 0.1 * solid.thickness)
        return spread_probes(solid, 0.06 * solid.diagonal, 0.04 * solid.diagonal, 500, inset)

    def rest(self, bodies: Sequence[Parts], around: Parts, world_from_assembly: Array) -> Rest:
        """Where the bodies settle, or which are first to fall, when the parts `around` them are held."""
        scene, members = self._scene, sorted(around.union(*bodies))
        body_of = {part: index for index, body in enumerate(bodies) for part in body}
        self.work += len(bodies) * (4 + len(bodies))
        key = ("falls", world_from_assembly[2], self._friction, *scene.scales, scene.masses[members])
        falls, poses = scene.cache.recall(
            lambda: (*key, np.array([body_of.get(part, -1) for part in members]), *scene.digests(members)),
            lambda: self._simulate(bodies, around, world_from_assembly),
        )
        if falls.any():
            return Rest(frozenset().union(*(body for body, does in zip(bodies, falls) if does)))
        return judged(scene, bodies, dict(zip(bodies, poses)), self._may_sag)

    def _simulate(self, bodies: Sequence[Parts], around: Parts, world_from_assembly: Array) -> Arrays:
        """Which bodies fall, and the displacement of each."""
        scene, tolerance = self._scene, self._scene.tolerance
        body_of = {part: index for index, body in enumerate(bodies) for part in body}
        masses = np.array([scene.masses[sorted(body)].sum() for body in bodies])
        weights = np.append(np.maximum(masses / masses.sum(), _LEAST_WEIGHT), 1.0)  # the last is for fixed parts

        def stiffness(a: int, b: int) -> float:
            return _DROP / _SAG * math.sqrt(min(weights[a], weights[b]))

        present = around.union(body_of)
        near = [(a, b) for a, b in scene.near_pairs if {a, b} <= present and body_of.get(a) != body_of.get(b)]
        pairs = pair_up(scene, near, body_of, self._probes, 0.0, stiffness)
        centres = np.array([scene.centre_of_mass(body) for body in bodies])
        radii = np.array([np.linalg.norm(scene.hull_points(b) - c, axis=1).max() for b, c in zip(bodies, centres)])
        inertias = np.array([w * self._inertia(body, centre) for w, body, centre in zip(weights, bodies, centres)])
        table = np.array(world_from_assembly[2])
        feet = np.array(
            [[k, stiffness(k, -1), *foot] for k, body in enumerate(bodies) for foot in self._feet(body, table)]
        )
        poses, speeds = np.tile(np.eye(4), (len(bodies) + 1, 1, 1)), np.zeros((len(bodies), 6))
        world = (centres, radii, inertias, feet.reshape(-1, 5), table)
        contacts = room_for_contacts(2000 + 500 * len(pairs[0]))
        for _ in range(_STEPS // _AT_ONCE):
            self._deadline.check()
            fastest = _advance(scene.field, pairs, world, self._friction, tolerance, poses, speeds, contacts)
            shifts = np.einsum("nij,nj->ni", poses[:-1, :3, :3], centres) + poses[:-1, :3, 3] - centres
            tilts = np.arccos(np.clip((poses[:-1, :3, :3] @ table[:3]) @ table[:3], -1, 1))
            gone = np.maximum(np.linalg.norm(shifts, axis=1) / (_MAX_SHIFT * scene.size), tilts / _MAX_TILT)
            if not gone.max() < 1:
                return ~(gone < gone.max() / 2), poses
            if fastest < 2 * _CREEP * tolerance:
                return np.zeros(len(bodies), dtype=bool), poses
        # One that still moves at the end is not shown to stand.
        moving = np.linalg.norm(speeds[:, :3], axis=1)
        return moving > max(0.1 * _DROP * tolerance, moving.max() / 2), poses

    def _inertia(self, body: Parts, centre: Array) -> Array:
        """The 6x6 mass matrix at a mass of 1."""
        result, masses = np.diag([1.0, 1, 1, 0, 0, 0]), self._scene.masses
        for part in body:
            bulk = self._scene.solids[part].bulk
            lever = bulk.centre - centre
            own = bulk.inertia / bulk.volume + lever @ lever * np.eye(3) - np.outer(lever, lever)
            result[3:, 3:] += own * masses[part] / masses[sorted(body)].sum()
        return result

    def _feet(self, body: Parts, table: Array) -> Array:
        hull = self._scene.hull_points(body)
        low = hull[hull @ table[:3] + table[3] < 2 * _MAX_SHIFT * self._scene.size]
        if len(low) <= _FEET:
            return low
        headings = np.random.default_rng(0).normal(size=(_FEET, 3)) * np.geomspace(0.002, 1, _FEET)[:, None]
        return low[np.unique((low @ (headings - table[:3]).T).argmax(axis=0))]


@compiled
def _advance(
    field: Field,
    pairs: Pairs,
    world: tuple[Array, Array, Array, Array, Array],
    friction: float,
    tolerance: float,
    poses: Array,
    speeds: Array,
    contacts: Array,
) -> float:
    """A few steps, in place. Returns the furthest that a point moved in one of the last."""
    homes, radii, inertias, feet, table = world
    bodies, up, stack = len(homes), (table[0], table[1], table[2]), new_stack()
    centres, free, fastest = np.zeros((bodies, 3)), np.zeros((bodies, 6)), 0.0
    for step in range(_AT_ONCE):
        margin = 0.0
        for body in range(bodies):
            store(centres, body, 0, placed(poses[body], vec(homes, body, 0)))
            store(free, body, 0, advance(vec(speeds, body, 0), up, -_DROP * tolerance))
            store(free, body, 3, vec(speeds, body, 3))
            margin = max(margin, 2 * (norm(vec(free, body, 0)) + radii[body] * norm(vec(free, body, 3))))
        count, _ = gather(field, pairs, poses, margin, True, contacts[: len(contacts) - len(feet)], stack)
        for foot in range(len(feet)):
            point = placed(poses[int(feet[foot, 0])], vec(feet, foot, 2))
            height = dot(point, up) + table[3]
            if height < margin:
                contacts[count, FIRST_BODY], contacts[count, SECOND_BODY] = feet[foot, 0], -1
                contacts[count, GAP], contacts[count, STIFFNESS] = height, feet[foot, 1]
                store(contacts, count, POINT, point)
                store(contacts, count, NORMAL, up)
                count += 1
        take_step(contacts, count, centres, inertias, free, friction, _CREEP * tolerance, speeds)
        for body in range(bodies):
            shift, turn = vec(speeds, body, 0), vec(speeds, body, 3)
            move_body(poses[body], vec(centres, body, 0), shift, turn, poses[body])
            if 2 * step >= _AT_ONCE:
                fastest = max(fastest, norm(shift) + radii[body] * norm(turn))
    return fastest
