"""Whether one mesh, sliding in a straight line, sinks into another.

No sampling is involved, so a thin pin or wall cannot slip between samples. Any collision has two
triangles that overlap when seen along the line. The corners, edge midpoints and centre of each such
overlap are followed through the other mesh, to find whether they get deeper than the limit.

Parts that overlap when assembled can be swept as if the material that they share, and the zone round it, had been
cut from both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.geometry.bvh import (
    COUNT,
    FIRST,
    HIGH,
    LOW,
    NODES,
    NORMAL,
    STACK,
    VISITS,
    A,
    Tree,
    descend_pair,
    first_hit,
    is_inside,
    near_enough,
    new_stack,
    triangle_distance,
)
from asap.geometry.clipping import POLYGON_ROWS, clip, width_and_centre
from asap.geometry.compiled import Vec, advance, compiled, cross, dot, inner, perpendicular, scale, sub, vec
from asap.geometry.zones import NOWHERE, is_in_zone, run_in_zone

Cut = tuple[Tree, Array]  # a part when assembled, and the zone of its overlap with the other

_PARALLEL = 1e-4  # slope under which a face rises too little to matter, even over the whole product
_FREE, _HIT, _UNSETTLED = range(3)
_NEAR_ENOUGH = 0.7  # of the limit
_SCOUTS = 64
_FEW_SLOTS, _MANY_SLOTS = 1021, 32749  # lines remembered; primes


class Unsettled(Exception):
    """A sweep used up the effort that it was allowed."""


@dataclass
class SweepEffort:
    """Overlaps of two triangles that sweeps may look at, and have."""

    allowed: float = math.inf
    spent: int = 0
    visits: int = 0  # to boxes and triangles, which stand for the time taken

    @property
    def left(self) -> float:
        return self.allowed - self.spent

    def pay(self, swept: Array) -> Array | None:
        """The place where a sweep found the meshes too deep in each other, or None."""
        self.spent += int(swept[1])
        self.visits += int(swept[2])
        if swept[0] == _UNSETTLED or self.left < 0:
            raise Unsettled
        return swept[3:] if swept[0] == _HIT else None


def sweep(
    moving: Tree,
    fixed: Tree,
    start: Array,
    direction: Array,
    length: float,
    limit: float,
    resolution: float,
    effort: float = math.inf,
    assembled: tuple[Cut, Cut] | None = None,
) -> Array:
    """Whether the two meshes get deeper into each other than `limit`, as a row for `Effort.pay`.

    `moving` begins displaced by `start`, and slides `length` along the unit `direction`. Lines
    closer together than `resolution` are followed once. To leave out what the two share when `assembled`, give
    each as it then lies in the frame of the other's tree.
    """
    (x, y, z), (dx, dy, dz) = start.tolist(), direction.tolist()
    sizes = float(length), float(limit), float(resolution), float(effort)
    cuts = assembled or ((moving, NOWHERE), (fixed, NOWHERE))
    stack = new_stack()
    outcome, place, spent = _sweep(moving, fixed, *cuts, assembled is not None, (x, y, z), (dx, dy, dz), *sizes, stack)
    return np.array([outcome, spent, stack[VISITS], *place])


def is_free(swept: Array) -> bool:
    return bool(swept[0] == _FREE)


def is_hit(swept: Array) -> bool:
    return bool(swept[0] == _HIT)


def as_one(rows: list[Array]) -> Array:
    """The outcome of the last of these sweeps, each of which was allowed the same effort, and what they all cost."""
    return np.array([rows[-1][0], max(row[1] for row in rows), sum(row[2] for row in rows), *rows[-1][3:]])


def answers(swept: Array, effort: float) -> bool:
    """Whether `Effort.pay` makes the same of this as of a new sweep with that effort."""
    return bool(swept[0] != _UNSETTLED or swept[1] > effort)


def sweep_collision(
    moving: Tree, fixed: Tree, start: Array, direction: Array, length: float, limit: float, resolution: float
) -> Array | None:
    """The place that `sweep` finds, or None."""
    return SweepEffort().pay(sweep(moving, fixed, start, direction, length, limit, resolution))


def runs_to_boxes(lows: Array, highs: Array, own: int, direction: Array) -> Array:
    """How far one of the boxes slides before it meets each other one; infinite if it never does."""
    runs, (x, y, z) = np.empty(len(lows)), direction.tolist()
    _run_boxes(lows, highs, own, (x, y, z), runs)
    return runs


@compiled
def _run_boxes(lows: Array, highs: Array, own: int, direction: Vec, runs: Array) -> None:
    for other in range(len(runs)):
        enter, leave = 0.0, math.inf
        for k in range(3):
            step = direction[k] if abs(direction[k]) >= 1e-12 else 1e-12
            near, far = (lows[other, k] - highs[own, k]) / step, (highs[other, k] - lows[own, k]) / step
            enter, leave = max(enter, min(near, far)), min(leave, max(near, far))
        runs[other] = enter if enter <= leave and other != own else math.inf


@inner
def _run_near(tree: Tree, point: Vec, direction: Vec, length: float, limit: float, stack: Array) -> float:
    """How far a point surely stays within `limit` of the surface; -1 if it is not that near."""
    distance, index = near_enough(tree, point, limit, _NEAR_ENOUGH * limit, stack)
    if index < 0:
        return -1.0
    # Distance to one triangle is convex along a line: near at both ends means near throughout.
    step = max(limit - distance, 0.05 * limit)
    while step < length and triangle_distance(tree[1], index, advance(point, direction, 2 * step)) <= limit:
        step *= 2
    return step


@inner
def _is_cut_away(cut: Cut, point: Vec, limit: float, stack: Array) -> bool:
    tree, zone = cut
    if is_in_zone(zone, point):
        stack[VISITS] += len(zone) // 4
        return True
    return near_enough(tree, point, limit / 2, limit, stack)[1] < 0 and is_inside(tree, point, stack)


@inner
def _run_within(tree: Tree, point: Vec, direction: Vec, length: float, limit: float, stack: Array) -> float:
    """How far a point surely stays in the mesh, or within `limit` of it; -1 if it is not there."""
    step = _run_near(tree, point, direction, length, limit, stack)
    if step < 0 and is_inside(tree, point, stack):
        step, index = first_hit(tree, point, direction, math.inf, stack)
        return step if index >= 0 else limit
    return step


@inner
def _run_until_deep(
    tree: Tree, cut: Cut, is_cut: bool, origin: Vec, direction: Vec, length: float, limit: float, stack: Array
) -> float:
    """How far a point slides before it is deeper than `limit` in the mesh, less `cut`; -1 if it never is."""
    run = 0.0
    while run <= length:
        point = advance(origin, direction, run)
        if is_cut and is_in_zone(cut[1], point):
            stack[VISITS] += len(cut[1]) // 2
            run += run_in_zone(cut[1], point, direction) + 0.05 * limit
            continue
        step = _run_near(tree, point, direction, length - run, limit, stack)
        if step >= 0:
            run += step
        elif is_inside(tree, point, stack):
            step = _run_within(cut[0], point, direction, length - run, limit, stack) if is_cut else -1.0
            if step < 0:
                return run
            run += step
        else:
            free, index = first_hit(tree, point, direction, math.inf, stack)
            if index < 0:
                break
            # Leaving through a face means that the point came in through a hole in the mesh.
            if dot(vec(tree[1], index, NORMAL), direction) > 0 and free > 4 * limit:
                free /= 2
            run += free
    return -1.0


@inner
def _follow(
    tree: Tree,
    cut: Cut,
    is_cut: bool,
    origin: Vec,
    direction: Vec,
    length: float,
    limit: float,
    resolution: float,
    seen: Array,
    stack: Array,
) -> float:
    """As `_run_until_deep`, but skipping the stretch of this line that `seen` knows to be safe."""
    across = perpendicular(direction)
    u = math.floor(dot(origin, across) / resolution)
    v = math.floor(dot(origin, cross(direction, across)) / resolution)
    slot, start = (u * 181 + v) % len(seen), dot(origin, direction)
    end, skip = start + length, 0.0
    low, high = seen[slot, 2], seen[slot, 3]
    if low < high and seen[slot, 0] == u and seen[slot, 1] == v and start <= high and end >= low:
        if start < low - resolution:
            length = low - start if end <= high else length
        elif end <= high + resolution:
            return -1.0
        else:
            skip = high - start
        start, end = min(start, low), max(end, high)
    seen[slot, 0], seen[slot, 1], seen[slot, 2], seen[slot, 3] = u, v, start, end
    run = _run_until_deep(tree, cut, is_cut, advance(origin, direction, skip), direction, length - skip, limit, stack)
    return run if run < 0 else run + skip


@inner
def _bounds_along(tree: Tree, shift: Vec, direction: Vec) -> Array:
    """Each node's box in the frame of the line: tight, however the mesh is turned.

    Faces parallel to the line meet nothing, and are left out.
    """
    nodes, triangles = tree
    bounds, across = np.empty((int(nodes[0, NODES]), 6)), perpendicular(direction)
    frame = (across, cross(direction, across), direction)
    for node in range(len(bounds) - 1, -1, -1):  # children come after their parents
        first, count = int(nodes[node, FIRST]), int(nodes[node, COUNT])
        for k in range(3):
            low, high, axis = math.inf, -math.inf, frame[k]
            if count == 0:
                low = min(bounds[first, LOW + k], bounds[first + 1, LOW + k])
                high = max(bounds[first, HIGH + k], bounds[first + 1, HIGH + k])
            for index in range(first, first + count):
                if abs(dot(vec(triangles, index, NORMAL), direction)) >= _PARALLEL:
                    for corner in range(3):
                        along = dot(vec(triangles, index, 3 * corner), axis) + dot(shift, axis)
                        low, high = min(low, along), max(high, along)
            bounds[node, LOW + k], bounds[node, HIGH + k] = low, high
    return bounds


@compiled
def _sweep(
    moving: Tree,
    fixed: Tree,
    cut_a: Cut,  # the moving part when assembled, which is cut from the fixed one
    cut_b: Cut,
    is_cut: bool,
    start: Vec,
    direction: Vec,
    length: float,
    limit: float,
    resolution: float,
    effort: float,
    stack: Array,
) -> tuple[int, Vec, int]:
    (nodes_a, triangles_a), (nodes_b, triangles_b) = moving, fixed
    pairs, polygon = np.empty((STACK, 2), dtype=np.int64), np.empty((POLYGON_ROWS, 3))
    backward, spent = scale(direction, -1.0), 0
    # Most directions are plainly blocked. A few points show that without wading through sliding faces.
    for scout in range(0 if is_cut else 2 * _SCOUTS):
        ours = scout % 2 == 0
        triangles, heading = (triangles_a, direction) if ours else (triangles_b, backward)
        index = scout // 2 * len(triangles) // _SCOUTS
        if dot(vec(triangles, index, NORMAL), heading) > 0.1:
            point = start if ours else scale(start, -1.0)
            for k in range(3):
                point = advance(point, vec(triangles, index, 3 * k), 1 / 3)
            run = _run_until_deep(fixed if ours else moving, cut_a, is_cut, point, heading, length, limit, stack)
            if run >= 0:
                return _HIT, advance(point, direction, run) if ours else advance(point, start, 1.0), spent
    bounds_a, bounds_b = _bounds_along(moving, start, direction), _bounds_along(fixed, (0.0, 0.0, 0.0), direction)
    slots = _FEW_SLOTS if len(triangles_a) + len(triangles_b) < 2000 else _MANY_SLOTS
    seen_a, seen_b = np.zeros((slots, 4)), np.zeros((slots, 4))
    pairs[0, 0], pairs[0, 1], top = 0, 0, 1
    stack[VISITS] += 2 * (len(triangles_a) + len(triangles_b))
    while top:
        top -= 1
        stack[VISITS] += 1
        a, b = pairs[top, 0], pairs[top, 1]
        # Faces beyond the end count too: a point that starts inside may get deeper without reaching one.
        apart = bounds_a[a, LOW + 2] > bounds_b[b, HIGH + 2] + limit
        for k in range(2):
            apart |= bounds_a[a, LOW + k] >= bounds_b[b, HIGH + k] or bounds_b[b, LOW + k] >= bounds_a[a, HIGH + k]
        if apart:
            continue
        if nodes_a[a, COUNT] == 0 or nodes_b[b, COUNT] == 0:
            top = descend_pair(nodes_a, nodes_b, a, b, pairs, top)
            continue
        for i in range(int(nodes_a[a, FIRST]), int(nodes_a[a, FIRST] + nodes_a[a, COUNT])):
            leading = dot(vec(triangles_a, i, NORMAL), direction)
            if abs(leading) < _PARALLEL:
                continue
            for j in range(int(nodes_b[b, FIRST]), int(nodes_b[b, FIRST] + nodes_b[b, COUNT])):
                normal = vec(triangles_b, j, NORMAL)
                slope = dot(normal, direction)
                if abs(slope) < _PARALLEL:
                    continue
                stack[VISITS] += 3
                count = clip(triangles_a, i, triangles_b, j, direction, start, polygon)
                if count == 0:
                    continue
                width, centre = width_and_centre(polygon, count, direction)
                if width < 1e-4 * resolution:
                    continue
                spent += 1
                if spent > effort:
                    return _UNSETTLED, start, spent
                # Faces that rest on each other and move apart cannot hide a depth beyond their distance.
                least_ahead = limit if slope > 0 > leading else -limit
                for k in range(2 * count + 1):
                    point = centre
                    if k > 0:
                        corner = vec(polygon, (k - 1) // 2, A)
                        point = advance(corner, sub(vec(polygon, (k // 2) % count, A), corner), 0.5)
                    ahead = dot(sub(vec(triangles_b, j, A), point), normal) / slope
                    # Nothing is inside just before faces that meet head on, so those that are not reached are safe.
                    if ahead < least_ahead or (slope < 0 < leading and ahead > length + limit):
                        continue
                    if not (is_cut and _is_cut_away(cut_b, sub(point, start), limit, stack)):
                        run = _follow(fixed, cut_a, is_cut, point, direction, length, limit, resolution, seen_a, stack)
                        if run >= 0:
                            return _HIT, advance(point, direction, run), spent
                    facing = advance(point, direction, ahead)
                    if not (is_cut and _is_cut_away(cut_a, facing, limit, stack)):
                        point = sub(facing, start)
                        run = _follow(moving, cut_b, is_cut, point, backward, length, limit, resolution, seen_b, stack)
                        if run >= 0:
                            return _HIT, facing, spent
    return _FREE, start, spent
