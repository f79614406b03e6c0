"""One implicit step of rigid bodies with penalty contacts and friction: the core of the simulator.

The step is the least of a convex energy: inertia about the free motion, a spring at each contact
that is pressed in, and friction. Newton's method with a line search finds it.
"""

from __future__ import annotations

import math

import numpy as np

from asap.core.arrays import Array
from asap.geometry.compiled import Vec, advance, cross, dot, inner, norm, perpendicular, scale, store, sub, vec
from asap.physics.elimination import eliminate

# Columns of a contact. Its normal points into the body FIRST_BODY; SECOND_BODY is -1 if fixed.
FIRST_BODY, SECOND_BODY, POINT, NORMAL, GAP, STIFFNESS = 0, 1, 2, 5, 8, 9
_LEVERS, _NOW, _CHANGE, _PUSH, COLUMNS = 10, 16, 17, 18, 19

_ITERATIONS = 40
_PUSH_UPDATES = 3  # friction follows the push of an earlier iterate, which keeps each solve convex


@inner
def _shift(contacts: Array, c: int, motion: Array) -> Vec:
    """How far a contact's first body moves there, relative to its second."""
    a, b = int(contacts[c, FIRST_BODY]), int(contacts[c, SECOND_BODY])
    result = advance(vec(motion, a, 0), cross(vec(motion, a, 3), vec(contacts, c, _LEVERS)), 1.0)
    if b < 0:
        return result
    return sub(result, advance(vec(motion, b, 0), cross(vec(motion, b, 3), vec(contacts, c, _LEVERS + 3)), 1.0))


@inner
def _add_spring(
    contacts: Array, c: int, along: Vec, stiffness: float, force: float, row: Array, matrix: Array, forces: Array
) -> None:
    sides = 1 if contacts[c, SECOND_BODY] < 0 else 2
    for side in range(sides):
        direction = scale(along, 1.0 - 2.0 * side)
        store(row, side, 0, direction)
        store(row, side, 3, cross(vec(contacts, c, _LEVERS + 3 * side), direction))
    for side in range(sides):
        a = int(contacts[c, FIRST_BODY + side])
        for i in range(6):
            forces[a, i] += force * row[side, i]
            for other in range(sides):
                b = int(contacts[c, FIRST_BODY + other])
                for j in range(6):
                    matrix[6 * a + i, 6 * b + j] += stiffness * row[side, i] * row[other, j]


@inner
def _step_length(contacts: Array, count: int, descent: float) -> tuple[float, bool]:
    """The share of Newton's step at which the energy is least, and whether any contact opens or closes."""
    low, high, share, changes = 0.0, 1.0, 1.0, False
    for _ in range(12):
        slope, curvature = (share - 1) * descent, descent
        for c in range(count):
            before, change = contacts[c, _NOW], contacts[c, _CHANGE]
            after = before + share * change
            if (after < 0) != (before < 0):
                spring, changes = contacts[c, STIFFNESS] * change * (1.0 if after < 0 else -1.0), True
                slope, curvature = slope + spring * after, curvature + spring * change
        if abs(slope) < 0.01 * descent or (slope < 0 and share == 1):
            break
        low, high = (share, high) if slope < 0 else (low, share)
        share -= slope / max(curvature, 1e-300)
        if not low < share < high:
            share = (low + high) / 2
    return share, changes


@inner
def take_step(
    contacts: Array,
    count: int,
    centres: Array,
    inertias: Array,
    free: Array,
    friction: float,
    creep: float,
    motion: Array,
) -> None:
    """Improve `motion` from a guess to each body's shift and turn about its centre; untouched, that would be `free`.

    Friction builds up over a slip of `creep`.
    """
    bodies = len(centres)
    step, forces, least_pivots = np.zeros((bodies, 6)), np.zeros((bodies, 6)), np.zeros((bodies, 6))
    matrix, row = np.zeros((6 * bodies, 6 * bodies)), np.zeros((2, 6))
    for c in range(count):
        for side in range(2):
            centre = vec(centres, max(0, int(contacts[c, FIRST_BODY + side])), 0)
            store(contacts, c, _LEVERS + 3 * side, sub(vec(contacts, c, POINT), centre))
        contacts[c, _NOW] = contacts[c, GAP] + dot(_shift(contacts, c, motion), vec(contacts, c, NORMAL))
    for update in range(_PUSH_UPDATES if friction > 0 else 1):
        for c in range(count):
            contacts[c, _PUSH] = contacts[c, STIFFNESS] * max(0.0, -contacts[c, _NOW if update else GAP])
        first_descent = 0.0
        for _ in range(_ITERATIONS):
            matrix.fill(0.0)
            for body in range(bodies):
                for i in range(6):
                    forces[body, i] = 0.0
                    for j in range(6):
                        matrix[6 * body + i, 6 * body + j] = inertias[body, i, j]
                        forces[body, i] += inertias[body, i, j] * (free[body, j] - motion[body, j])
            for c in range(count):
                stiffness, normal = contacts[c, STIFFNESS], vec(contacts, c, NORMAL)
                if contacts[c, _NOW] < 0:
                    _add_spring(contacts, c, normal, stiffness, -stiffness * contacts[c, _NOW], row, matrix, forces)
                if friction * contacts[c, _PUSH] > 0:
                    _add_friction(contacts, c, _shift(contacts, c, motion), friction, creep, row, matrix, forces)
            for body in range(bodies):
                store(step, body, 0, vec(forces, body, 0))
                store(step, body, 3, vec(forces, body, 3))
            eliminate(matrix, least_pivots, step)
            descent = 0.0
            for body in range(bodies):
                descent += dot(vec(step, body, 0), vec(forces, body, 0)) + dot(vec(step, body, 3), vec(forces, body, 3))
            first_descent = max(first_descent, descent)
            if not descent > 1e-7 * first_descent:
                break
            for c in range(count):
                contacts[c, _CHANGE] = dot(_shift(contacts, c, step), vec(contacts, c, NORMAL))
            share, changes = _step_length(contacts, count, descent)
            for c in range(count):
                contacts[c, _NOW] += share * contacts[c, _CHANGE]
            for body in range(bodies):
                for i in range(6):
                    motion[body, i] += share * step[body, i]
            if not changes and friction == 0:
                break


@inner
def _add_friction(
    contacts: Array, c: int, shift: Vec, friction: float, creep: float, row: Array, matrix: Array, forces: Array
) -> None:
    normal = vec(contacts, c, NORMAL)
    slip = advance(shift, normal, -dot(shift, normal))
    length = norm(slip)
    along = scale(slip, 1 / length) if length > 1e-6 * creep else perpendicular(normal)
    hold = friction * contacts[c, _PUSH] / max(length, creep)
    _add_spring(contacts, c, along, hold, -hold * length, row, matrix, forces)
    _add_spring(contacts, c, cross(normal, along), hold, 0.0, row, matrix, forces)


@inner
def move_body(pose: Array, centre: Vec, shift: Vec, turn: Vec, result: Array) -> None:
    """Write into `result` the pose after a constant screw motion, given by the velocity at `centre` and the spin."""
    angle = max(norm(turn), 1e-12)
    axis, sine, versine = scale(turn, 1 / angle), math.sin(angle), 2 * math.sin(angle / 2) ** 2
    side = cross(axis, shift)
    centre_after = advance(
        advance(advance(centre, shift, 1.0), side, versine / angle), cross(axis, side), 1 - sine / angle
    )
    for column in range(4):
        old = (pose[0, column], pose[1, column], pose[2, column])
        old = sub(old, centre) if column == 3 else old
        side = cross(axis, old)
        new = advance(advance(old, side, sine), cross(axis, side), versine)
        result[0, column], result[1, column], result[2, column] = (
            advance(new, centre_after, 1.0) if column == 3 else new
        )
