"""A quick proof that bodies stand: each lies on level seats, and all weight goes straight down through those.

That covers most states of walls, stacks and machines, at under a microsecond for each body. It needs no friction and no
settling. Where it fails, that says nothing, and the solver has to be asked.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.geometry.compiled import compiled, inner
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.balance import EDGE_WIDTH, TABLE, Balancer
from asap.physics.statics.equilibrium import PLAY

_LEVEL = 1 - 1e-8  # the least upward share of a seat's normal
_MARGIN = 0.05  # of the way from the rim of its seats to their middle, by which a body's load has to lie inside
_ROUNDS = 8  # of lifting the seats that would have to pull
_ABSENT, _FREE, _HELD = range(3)
_X, _Y, _HEIGHT = range(3)


class Stacking:
    """For one way up. Lengths are in product sizes."""

    def __init__(self, scene: Scene, balancer: Balancer, up: Array) -> None:
        turn = upright(up)[:3, :3] / scene.size
        ends, points = [np.empty((0, 2), dtype=np.int64)], [np.empty((0, 3))]
        for part in range(len(scene.solids)):
            for other, contacts in balancer.touches_of(part):
                seated = (contacts.gaps <= PLAY * scene.size) & (contacts.normals @ up > _LEVEL)
                if count := np.count_nonzero(seated):
                    ends.append(np.full((count, 2), (part, other)))
                    points.append(contacts.points[seated])
        self._seats = np.concatenate(ends), np.concatenate(points) @ turn.T
        self._pairs = np.concatenate([each[:1] for each in ends])
        self._bulk = scene.masses, scene.centres @ turn.T

    def bearing(self, parts: Parts) -> Parts:
        """Those of the parts on which another of them is seated."""
        is_there = np.zeros(len(self._bulk[0]) + 1, dtype=bool)  # the last stands for the table
        is_there[_indices(parts)] = True
        return frozenset(self._pairs[is_there[self._pairs].all(axis=1), 1].tolist())

    def stands(self, parts: Parts, held: Parts, joints: Array) -> bool:
        """Whether all bodies are shown to stand. `joints` has a row for each pair."""
        states = np.full(len(self._bulk[0]), _ABSENT)
        states[_indices(parts)], states[_indices(held)] = _FREE, _HELD
        bodies, heights = np.arange(len(states)), np.empty(len(states))
        _find_bodies(states, joints, *self._seats, bodies, heights)
        order = np.argsort(-heights)
        return _pass_down(states, bodies, heights, order, *self._seats, *self._bulk)


def _indices(parts: Iterable[int]) -> Array:
    return np.fromiter(parts, np.int64)


@inner
def _root(bodies: Array, part: int) -> int:
    while bodies[part] != part:
        bodies[part] = bodies[bodies[part]]
        part = bodies[part]
    return part


@compiled
def _find_bodies(states: Array, joints: Array, ends: Array, points: Array, bodies: Array, heights: Array) -> None:
    """Names each body by its first part, under which go its state and the height of its lowest seat."""
    for joint in range(len(joints)):
        if states[joints[joint, 0]] != _ABSENT and states[joints[joint, 1]] != _ABSENT:
            one, other = _root(bodies, joints[joint, 0]), _root(bodies, joints[joint, 1])
            bodies[max(one, other)] = min(one, other)
    for part in range(len(states)):
        bodies[part], heights[part] = _root(bodies, part), math.inf
        states[bodies[part]] = max(states[bodies[part]], states[part])
    for seat in range(len(ends)):
        part, other = ends[seat, 0], ends[seat, 1]
        if states[part] != _ABSENT and (other == TABLE or (states[other] != _ABSENT and bodies[other] != bodies[part])):
            heights[bodies[part]] = min(heights[bodies[part]], points[seat, _HEIGHT])


@inner
def _share_out(points: Array, seats: Array, x: float, y: float, shares: Array) -> bool:
    """Shares of a load at (x, y) for these seats, as if they were springs; False unless it lies well within them."""
    middle_x = middle_y = 0.0
    for k in range(len(seats)):
        middle_x, middle_y = middle_x + points[seats[k], _X] / len(seats), middle_y + points[seats[k], _Y] / len(seats)
        shares[k] = 1.0
    x, y = middle_x + (x - middle_x) / (1 - _MARGIN), middle_y + (y - middle_y) / (1 - _MARGIN)
    for _ in range(_ROUNDS):
        count = mean_x = mean_y = xx = xy = yy = 0.0
        for k in range(len(seats)):
            if shares[k] > 0:
                dx, dy = points[seats[k], _X] - x, points[seats[k], _Y] - y
                count, mean_x, mean_y = count + 1, mean_x + dx, mean_y + dy
                xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
        mean_x, mean_y = mean_x / count, mean_y / count
        xx, xy, yy = xx / count - mean_x * mean_x, xy / count - mean_x * mean_y, yy / count - mean_y * mean_y
        if not (xx + yy) / 2 - math.sqrt((xx - yy) ** 2 / 4 + xy * xy) > EDGE_WIDTH**2:  # they lie on a line
            return False
        determinant, all_push = xx * yy - xy * xy, True
        slope_x, slope_y = (xy * mean_y - yy * mean_x) / determinant, (xy * mean_x - xx * mean_y) / determinant
        for k in range(len(seats)):
            if shares[k] > 0:
                dx, dy = points[seats[k], _X] - x - mean_x, points[seats[k], _Y] - y - mean_y
                shares[k] = max(0.0, (1 + slope_x * dx + slope_y * dy) / count)
                all_push = all_push and shares[k] > 0
        if all_push:
            for k in range(len(seats)):
                shares[k] = (1 - _MARGIN) * shares[k] + _MARGIN / len(seats)
            return True
    return False


@compiled
def _pass_down(
    states: Array,
    bodies: Array,
    heights: Array,
    order: Array,
    ends: Array,
    points: Array,
    masses: Array,
    centres: Array,
) -> bool:
    """Whether each body, from the highest down, can share out its load among its seats on lower ones."""
    loads = np.zeros((len(states), 3))  # weight, and its moments
    for part in range(len(states)):
        if states[part] != _ABSENT:
            body, mass = bodies[part], masses[part]
            loads[body, 0] += mass
            loads[body, 1] += mass * centres[part, _X]
            loads[body, 2] += mass * centres[part, _Y]
    last, earlier = np.full(len(states), -1), np.empty(len(ends), dtype=np.int64)  # each body's seats, as a chain
    for seat in range(len(ends)):
        part, other = ends[seat, 0], ends[seat, 1]
        if states[part] == _ABSENT or (other != TABLE and states[other] == _ABSENT):
            continue
        if other == TABLE or states[bodies[other]] == _HELD or heights[bodies[other]] < heights[bodies[part]]:
            earlier[seat], last[bodies[part]] = last[bodies[part]], seat
    seats, shares = np.empty(len(ends), dtype=np.int64), np.empty(len(ends))
    for body in order:
        if bodies[body] != body or states[body] != _FREE:
            continue
        count, seat, weight = 0, last[body], loads[body, 0]
        while seat >= 0:
            seats[count], count, seat = seat, count + 1, earlier[seat]
        if not _share_out(points, seats[:count], loads[body, 1] / weight, loads[body, 2] / weight, shares):
            return False
        for k in range(count):
            if ends[seats[k], 1] != TABLE:
                below, force = bodies[ends[seats[k], 1]], weight * shares[k]
                loads[below, 0] += force
                loads[below, 1] += force * points[seats[k], _X]
                loads[below, 2] += force * points[seats[k], _Y]
    return True
