"""How far rigid bodies move when let go: one long implicit step from rest, on linearised contacts.

Each contact has a gap, and pushes only once that gap has closed. Friction is at most the push times
the coefficient. So nothing can invent a squeeze, and a part with clearance settles or tilts into
contact. A body that has no equilibrium moves by a large share of `_FREE_FALL`.

Lengths are in product sizes, and weights are shares of the whole. The unknowns are each body's motion q (a shift and
a small turn), and each contact's push p and slack s. Three rows take the relative motion of a contact's two bodies to
its opening n q, and to its slip v = T q. With its gap g, which is the clearance plus `PLAY`:

    s = g + n q + c p                          the slack, where c is `_COMPLIANCE`
    p s = b w,  p > 0,  s > 0                  no push without a touch, as the barrier b goes to 0
    f = -mu P v / sqrt(v v + e e)              Coulomb friction, which builds up over a slip of e = `_CREEP`
    load - D q + sum(n' p + T' f) = 0          the balance of each body

Here w is the contact's share of the lighter body's weight. D is a drag that stands for inertia: the body's weight over
`_FREE_FALL`, and for its turn that times half its radius squared. P is the grip, which follows p with a lag, so that
each iteration solves a convex problem.

Newton's method follows the barrier's central path, so the iteration count hardly grows with the number of bodies.
Each iteration eliminates p and s contact by contact (`_linearise`), solves for the change dq in

    (D + sum(k n' n + T' K T)) dq = load - D q + sum(n' p* + T' f)

with k = p / (s + c p), K the derivative of -f by v, and p* the push that closes the first two equations at today's q.
It then takes each contact's own step (`_move_push`), and lowers b. A body falls if its motion exceeds `_MAX_SHIFT` or
`_MAX_TILT`. `resting.py` then applies the stricter rule of 1 mm and 2 degrees.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from asap.core.arrays import Array
from asap.geometry.compiled import compiled, cross, inner, perpendicular, store, sub, vec
from asap.physics.elimination import eliminate

PLAY = 5e-5  # the least gap: an exact fit is not a press fit
_FREE_FALL = 30.0
_CREEP = 5e-5  # slip over which friction builds up
_COMPLIANCE = 1e-6  # sag of one contact under the whole weight
_BARRIER_START, _BARRIER_END = 1e-3, 2e-8
_GRIP_RATE = 0.3
_ITERATIONS = 200
_MAX_SHIFT = 0.03
_MAX_TILT = 0.1  # rad; linearised contacts say nothing true beyond it
# A body beyond those in this many iterations has fallen; fewer may be Newton's overshoot.
_FALLEN = 8
_BALANCED = 2e-3  # of the forces on a body

# Columns of the per-contact state.
_PUSH, _SLACK, _GRIP, _HEADING, _SLIP, _PER_SPEED, _FORCE, _STIFFNESS = 0, 1, 2, 3, 5, 7, 8, 11
_MISMATCH, _LAG, _RATE, _OPENING = 15, 16, 17, 18


class Bodies(NamedTuple):
    """They are eliminated in their order, so put those with few neighbours first."""

    weights: Array  # with what each bears
    centres: Array
    radii: Array  # from each centre to its furthest point
    loads: Array  # force, and torque about the centre


class Patches(NamedTuple):
    """The contacts of each first body with a second, which is -1 if fixed. Normals point into the first."""

    bodies: Array
    starts: Array  # of each patch's contacts, and then their end
    points: Array
    normals: Array
    gaps: Array


class Settled(NamedTuple):
    falls: Array  # which bodies fall, or could not be shown to stand
    is_sure: Array
    travels: Array  # of each body's furthest point
    motions: Array  # of each body: the shift of its centre, and its turn
    wrenches: Array  # of each patch on its first body: force, and torque about the origin


def settle(bodies: Bodies, patches: Patches, friction: float) -> Settled:
    falls, imbalance, travels = np.zeros((3, len(bodies.weights)))
    wrenches, count = np.zeros((len(patches.bodies), 6)), len(patches.gaps)
    motions = np.zeros((len(falls), 6))
    model = np.zeros((len(wrenches), 6, 6)), np.empty((count, 3, 6)), np.empty(count), np.empty(count)
    _solve(*bodies, *patches, *model, friction, falls, imbalance, travels, motions, wrenches)
    if falls.max() > 0:
        is_sure = falls.max() >= _FALLEN or imbalance.max() < _BALANCED
        return Settled(falls >= falls.max() / 2, np.array(is_sure), travels, motions, wrenches)
    unbalanced = ~(imbalance < max(_BALANCED, imbalance.max() / 2))
    return Settled(unbalanced, np.array(not unbalanced.any()), travels, motions, wrenches)


@inner
def _relative(bodies: Array, carries: Array, patch: int, motion: Array, result: Array) -> None:
    first, second = bodies[patch, 0], bodies[patch, 1]
    for i in range(6):
        result[i] = motion[first, i]
        if second >= 0:
            for j in range(6):
                result[i] -= carries[patch, i, j] * motion[second, j]


@inner
def _project(rows: Array, contact: int, twist: Array) -> tuple[float, float, float]:
    normal, first, second = 0.0, 0.0, 0.0
    for i in range(6):
        normal += rows[contact, 0, i] * twist[i]
        first += rows[contact, 1, i] * twist[i]
        second += rows[contact, 2, i] * twist[i]
    return normal, first, second


@inner
def _spread(bodies: Array, carries: Array, patch: int, wrench: Array, totals: Array) -> None:
    first, second = bodies[patch, 0], bodies[patch, 1]
    for i in range(6):
        totals[first, i] += wrench[i]
        if second >= 0:
            for j in range(6):
                totals[second, j] -= carries[patch, i, j] * wrench[i]


@inner
def _add_stiffness(bodies: Array, carries: Array, patch: int, block: Array, matrix: Array) -> None:
    a, b = 6 * bodies[patch, 0], 6 * bodies[patch, 1]
    for i in range(6):
        for j in range(6):
            matrix[a + i, a + j] += block[i, j]
            if b >= 0:
                carried = 0.0
                for k in range(6):
                    carried += block[i, k] * carries[patch, k, j]
                matrix[a + i, b + j] -= carried
                matrix[b + j, a + i] -= carried
                for k in range(6):
                    matrix[b + k, b + j] += carries[patch, i, k] * carried


@inner
def _linearise(state: Array, c: int, gap: float, slip_u: float, slip_v: float, target: float, friction: float) -> None:
    """A contact's force, and its stiffness, for the next Newton step."""
    push, slack = state[c, _PUSH], state[c, _SLACK]
    per_give = 1 / (slack + _COMPLIANCE * push)  # divisions take most of the solver's time
    state[c, _FORCE] = push + (target - push * (gap + _COMPLIANCE * push)) * per_give
    state[c, _STIFFNESS] = push * per_give
    per_speed = 1 / math.sqrt(slip_u * slip_u + slip_v * slip_v + _CREEP * _CREEP)
    hold = friction * state[c, _GRIP] * per_speed
    u, v = state[c, _HEADING] * per_speed, state[c, _HEADING + 1] * per_speed
    state[c, _SLIP], state[c, _SLIP + 1], state[c, _PER_SPEED] = slip_u, slip_v, per_speed
    state[c, _FORCE + 1], state[c, _FORCE + 2] = -hold * slip_u, -hold * slip_v
    state[c, _STIFFNESS + 1] = hold * (1 - u * slip_u)
    state[c, _STIFFNESS + 2] = hold * (1 - v * slip_v)
    state[c, _STIFFNESS + 3] = -hold * (u * slip_v + v * slip_u) / 2


@inner
def _turn_heading(state: Array, c: int, step_u: float, step_v: float) -> None:
    """Newton's update of the direction of slip. Kept well inside the unit disc, it damps the steps."""
    slip_u, slip_v, per_speed = state[c, _SLIP], state[c, _SLIP + 1], state[c, _PER_SPEED]
    growth = (slip_u * step_u + slip_v * step_v) * per_speed
    u = (slip_u + step_u - state[c, _HEADING] * growth) * per_speed
    v = (slip_v + step_v - state[c, _HEADING + 1] * growth) * per_speed
    shortening = 0.7 / math.sqrt(max(0.7 * 0.7, u * u + v * v))
    state[c, _HEADING], state[c, _HEADING + 1] = u * shortening, v * shortening


@inner
def _move_push(state: Array, c: int, opening: float, target: float) -> bool:
    """Take a contact's Newton step, back onto the central path; returns whether its push changed by much.

    Each contact limits its own step. One length for all would let any single contact stall the rest.
    """
    push, slack = state[c, _PUSH], state[c, _SLACK]
    new_push = state[c, _FORCE] - state[c, _STIFFNESS] * opening
    new_slack = slack + state[c, _MISMATCH] + opening + _COMPLIANCE * (new_push - push)
    ratio = push / slack
    excess = new_push - ratio * new_slack
    larger = (abs(excess) + math.sqrt(excess * excess + 4 * target * ratio)) / 2
    smaller = target * ratio / larger
    new_push = larger if excess > 0 else smaller
    new_push = min(max(new_push, push / 2), 4 * push)
    state[c, _PUSH], state[c, _SLACK] = new_push, target / new_push
    # Friction lags the push, which keeps each step convex. In a wedge the two overshoot each other, so it slows.
    lag = new_push - state[c, _GRIP]
    rate = min(_GRIP_RATE, max(0.02, state[c, _RATE] * (0.5 if lag * state[c, _LAG] < 0 else 1.1)))
    state[c, _GRIP], state[c, _LAG], state[c, _RATE] = state[c, _GRIP] + rate * lag, lag, rate
    return max(new_push, push) >= 1.8 * min(new_push, push)


@compiled
def _solve(
    weights: Array,
    centres: Array,
    radii: Array,
    loads: Array,
    bodies: Array,
    starts: Array,
    points: Array,
    normals: Array,
    clearances: Array,
    carries: Array,  # take a patch's second body's motion to the first's centre
    rows: Array,  # take that motion to a contact's opening and slip
    gaps: Array,
    shares: Array,
    friction: float,
    falls: Array,
    imbalance: Array,
    travels: Array,
    motion: Array,
    wrenches: Array,
) -> None:
    count = len(falls)
    drag = np.zeros((count, 6))
    for body in range(count):
        for i in range(6):
            drag[body, i] = weights[body] * (1.0 if i < 3 else radii[body] * radii[body] / 2) / _FREE_FALL
    state, barrier = np.zeros((len(gaps), 19)), _BARRIER_START
    for patch in range(len(bodies)):
        first, second = bodies[patch, 0], bodies[patch, 1]
        lever = sub(vec(centres, first, 0), vec(centres, second, 0))
        for i in range(6):
            carries[patch, i, i] = 1.0
        for i in range(3):
            store(carries[patch], i, 3, cross(lever, (1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2))))
        lighter = weights[first] if second < 0 else min(weights[first], weights[second])
        for c in range(starts[patch], starts[patch + 1]):
            normal, lever = vec(normals, c, 0), sub(vec(points, c, 0), vec(centres, first, 0))
            across = perpendicular(normal)
            for i in range(3):
                axis = normal if i == 0 else across if i == 1 else cross(normal, across)
                store(rows[c], i, 0, axis)
                store(rows[c], i, 3, cross(lever, axis))
            gaps[c], shares[c] = max(clearances[c], 0.0) + PLAY, lighter / (starts[patch + 1] - starts[patch])
            state[c, _SLACK], state[c, _RATE] = gaps[c] + 1e-3, _GRIP_RATE
            state[c, _PUSH] = state[c, _GRIP] = 10 * barrier * shares[c] / state[c, _SLACK]
    twist, wrench, block = np.zeros(6), np.zeros(6), np.zeros((6, 6))
    for _ in range(_ITERATIONS):
        matrix, step, net = np.zeros((6 * count, 6 * count)), np.zeros((count, 6)), np.zeros((count, 6))
        carried, settled = np.zeros(count + 1), barrier <= _BARRIER_END
        for patch in range(len(bodies)):
            _relative(bodies, carries, patch, motion, twist)
            actual = wrenches[patch]
            for i in range(6):
                wrench[i] = actual[i] = 0.0
                for j in range(6):
                    block[i, j] = 0.0
            for c in range(starts[patch], starts[patch + 1]):
                opening, slip_u, slip_v = _project(rows, c, twist)
                _linearise(state, c, gaps[c] + opening, slip_u, slip_v, barrier * shares[c], friction)
                state[c, _MISMATCH] = gaps[c] + opening + _COMPLIANCE * state[c, _PUSH] - state[c, _SLACK]
                settled &= not abs(state[c, _MISMATCH]) > 0.1 * PLAY + 0.5 * state[c, _SLACK]
            for c in range(starts[patch], starts[patch + 1]):
                push = state[c, _PUSH]
                carried[bodies[patch, 0]] += push
                carried[bodies[patch, 1]] += push
                # Judge the balance with friction that this very push can bear.
                borne = min(1.0, push / state[c, _GRIP])
                kn, kuu = state[c, _STIFFNESS], state[c, _STIFFNESS + 1]
                kvv, kuv = state[c, _STIFFNESS + 2], state[c, _STIFFNESS + 3]
                for i in range(6):
                    n, u, v = rows[c, 0, i], rows[c, 1, i], rows[c, 2, i]
                    rubbing = u * state[c, _FORCE + 1] + v * state[c, _FORCE + 2]
                    wrench[i] += n * state[c, _FORCE] + rubbing
                    actual[i] += n * push + borne * rubbing
                    n, u, v = kn * n, kuu * u + kuv * v, kuv * u + kvv * v
                    for j in range(i + 1):
                        block[i, j] += n * rows[c, 0, j] + u * rows[c, 1, j] + v * rows[c, 2, j]
            for i in range(6):
                for j in range(i):
                    block[j, i] = block[i, j]
            _spread(bodies, carries, patch, wrench, step)
            _spread(bodies, carries, patch, actual, net)
            _add_stiffness(bodies, carries, patch, block, matrix)
            lever = cross(vec(centres, bodies[patch, 0], 0), vec(wrenches, patch, 0))
            for i in range(3):
                actual[3 + i] += lever[i]

        for body in range(count):
            worst = 0.0
            for i in range(6):
                applied = loads[body, i] - drag[body, i] * motion[body, i]
                matrix[6 * body + i, 6 * body + i] += drag[body, i]
                step[body, i] += applied
                worst = max(worst, abs(net[body, i] + applied) / (1.0 if i < 3 else radii[body]))
            imbalance[body] = worst / (drag[body, 0] * _FREE_FALL + carried[body])
            settled = settled and imbalance[body] < _BALANCED / 4
        fallen = False
        for body in range(count):
            tilt = math.sqrt(motion[body, 3] ** 2 + motion[body, 4] ** 2 + motion[body, 5] ** 2)
            shift = math.sqrt(motion[body, 0] ** 2 + motion[body, 1] ** 2 + motion[body, 2] ** 2)
            travels[body] = shift + tilt * radii[body]
            beyond = not (tilt <= _MAX_TILT and max(shift, tilt * radii[body]) <= _MAX_SHIFT)
            falls[body] = beyond if settled else falls[body] + beyond * (barrier < _BARRIER_START / 30)
            fallen = fallen or falls[body] >= _FALLEN
        if settled or fallen:
            return

        eliminate(matrix, drag, step)  # in exact arithmetic no pivot falls below the drag
        is_restless = False
        for patch in range(len(bodies)):
            _relative(bodies, carries, patch, step, twist)
            for c in range(starts[patch], starts[patch + 1]):
                opening, step_u, step_v = _project(rows, c, twist)
                state[c, _OPENING] = opening
                _turn_heading(state, c, step_u, step_v)
        for c in range(len(gaps)):  # in a short loop, the processor works on several contacts at once
            is_restless |= _move_push(state, c, state[c, _OPENING], barrier * shares[c])
        for body in range(count):
            for i in range(6):
                motion[body, i] += step[body, i]
        barrier = max(_BARRIER_END, barrier * (0.85 if is_restless else 0.55))
