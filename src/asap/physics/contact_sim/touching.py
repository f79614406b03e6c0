"""The simulator's contacts: where the probes of one part come near the signed distance field of another."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from asap.core.arrays import Array
from asap.geometry.bvh import COUNT, FIRST, NODE_COLUMNS, STACK, A
from asap.geometry.compiled import Vec, dot, inner, placed, store, turned, unplaced, vec
from asap.geometry.field import CELL, Field, box_distance, exact_distance, level_for, look_up
from asap.geometry.probes import CENTRE, FACING, RADIUS, Probes
from asap.geometry.scene import Scene
from asap.physics.contact_sim.contact_step import COLUMNS, FIRST_BODY, GAP, NORMAL, POINT, SECOND_BODY, STIFFNESS

Pairs = tuple[Array, Array, Array]  # a row for each ordered pair of parts; all spheres; all points

# Columns of a pair: where its probes begin, whose field they meet, and both bodies (-1 if fixed).
_SPHERES, _POINTS, _PART, _BODY, _OTHER_BODY, _ALLOWED, _TOLERANCE, _STIFFNESS = range(8)


def pair_up(
    scene: Scene,
    pairs: Sequence[tuple[int, int]],
    body_of: dict[int, int],
    probes: Callable[[int], Probes],
    sinking: float,
    stiffness: Callable[[int, int], float],
) -> Pairs:
    """Each pair both ways round. They may sink `sinking` tolerances deeper than when assembled."""
    members = sorted({part for pair in pairs for part in pair})
    trees = [probes(part) for part in members]
    starts = dict(zip(members, np.cumsum([(0, 0), *((len(tree[0]), len(tree[1])) for tree in trees)], axis=0)))
    rows = []
    for a, b in [*pairs, *(pair[::-1] for pair in pairs)]:
        bodies, tolerance = (body_of.get(a, -1), body_of.get(b, -1)), scene.pair_tolerance(a, b)
        rows.append([*starts[a], b, *bodies, scene.overlap(a, b) + sinking * tolerance, tolerance, stiffness(*bodies)])
    spheres = np.vstack([np.empty((0, NODE_COLUMNS)), *(tree[0] for tree in trees)])
    return np.array(rows).reshape(-1, 8), spheres, np.vstack([np.empty((0, 7)), *(tree[1] for tree in trees)])


def room_for_contacts(count: int) -> Array:
    return np.zeros((count, COLUMNS))


@inner
def _keep(contacts: Array, count: int, table: Array, pair: int, pose: Array, at: Vec, normal: Vec, gap: float) -> int:
    """Add a contact given in the field's frame. When there is no room, it replaces a wider one."""
    row = count
    if count == len(contacts):
        row = int(abs(at[0] + at[1] + at[2]) * 1e12) % count
        if contacts[row, GAP] < gap:
            return count
    body, other, normal = table[pair, _BODY], table[pair, _OTHER_BODY], turned(pose, normal)
    if body < 0:
        body, other, normal = other, body, (-normal[0], -normal[1], -normal[2])
    contacts[row, FIRST_BODY], contacts[row, SECOND_BODY] = body, other
    contacts[row, GAP], contacts[row, STIFFNESS] = gap, table[pair, _STIFFNESS]
    store(contacts, row, POINT, placed(pose, at))
    store(contacts, row, NORMAL, normal)
    return max(count, row + 1)


@inner
def gather(
    field: Field, pairs: Pairs, poses: Array, margin: float, resting: bool, contacts: Array, stack: Array
) -> tuple[int, float]:
    """Fill in the contacts with gaps under `margin`. The last of `poses` is that of fixed parts.

    Returns their count, and the furthest that one is pressed in, in tolerances. For `resting` bodies
    every near probe counts if it faces the other part; otherwise a few stand for their neighbours.
    """
    (table, spheres, points), parts = pairs, field[0]
    count, deepest = 0, 0.0
    todo, relative = np.empty(STACK, dtype=np.int64), np.empty((3, 4))
    for pair in range(len(table)):
        part, allowed = int(table[pair, _PART]), table[pair, _ALLOWED]
        own, pose = poses[int(table[pair, _BODY])], poses[int(table[pair, _OTHER_BODY])]
        for i in range(3):
            for j in range(3):
                relative[i, j] = pose[0, i] * own[0, j] + pose[1, i] * own[1, j] + pose[2, i] * own[2, j]
        relative[0, 3], relative[1, 3], relative[2, 3] = unplaced(pose, (own[0, 3], own[1, 3], own[2, 3]))
        root, first_point, reach = int(table[pair, _SPHERES]), int(table[pair, _POINTS]), max(margin - allowed, 0.0)
        todo[0], top = root, 1
        while top:
            top -= 1
            sphere = todo[top]
            centre, radius = placed(relative, vec(spheres, sphere, CENTRE)), spheres[sphere, RADIUS]
            if box_distance(parts, part, centre) > radius + reach:
                continue
            level = level_for(parts, part, max(0.7 * radius, 0.3 * margin))
            least, distance, normal, _ = look_up(field, part, centre, level, stack)
            if least > radius + reach:
                continue
            if not resting and distance - radius > 0.3 * margin and radius < 2 * margin:
                if distance - radius < reach:
                    count = _keep(contacts, count, table, pair, pose, centre, normal, distance - radius + allowed)
                continue
            first, members = int(spheres[sphere, FIRST]), int(spheres[sphere, COUNT])
            if members == 0:
                todo[top], todo[top + 1] = root + first, root + first + 1
                top += 2
            begin, end = first_point + first, first_point + first + members
            if not resting and members:
                nearest, least = begin, np.inf
                for index in range(begin, end):
                    distance = look_up(field, part, placed(relative, vec(points, index, A)), 1, stack)[1]
                    if distance < least:
                        nearest, least = index, distance
                begin, end = nearest, nearest + 1
            for index in range(begin, end):
                point = placed(relative, vec(points, index, A))
                _, distance, normal, _ = look_up(field, part, point, 0 if resting else 1, stack)
                if distance > reach:
                    continue
                # Beside a sharp edge a cell's plane can be the wrong face's, which would jam a close fit.
                if distance + allowed < (2 * parts[part, CELL] if resting else 0.3 * table[pair, _TOLERANCE]):
                    distance, normal, _ = exact_distance(field, part, point, abs(distance) + parts[part, CELL], stack)
                if resting and dot(normal, turned(relative, vec(points, index, FACING))) > -0.3:
                    continue
                deepest = max(deepest, -(distance + allowed) / table[pair, _TOLERANCE])
                count = _keep(contacts, count, table, pair, pose, point, normal, distance + allowed)
    return count, deepest
