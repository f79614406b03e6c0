"""A bounding-box tree over triangles, with nearest-point, ray and inside queries.

The sweep, contact and collision kernels walk the same tree from compiled code, which a library's
tree would not allow. Inside means a winding number above one half, so open meshes need no repair.
"""

from __future__ import annotations

import math

import numpy as np

from asap.core.arrays import Array
from asap.geometry.compiled import Vec, advance, compiled, cross, dot, inner, norm, scale, store, sub, vec

Tree = tuple[Array, Array]  # nodes, triangles

# Columns of a node. A leaf has COUNT triangles from FIRST; a branch has COUNT 0 and children FIRST, FIRST + 1.
LOW, HIGH, FIRST, COUNT, AREA_VECTOR = 0, 3, 6, 7, 8
# Columns of a triangle: three corners, then its unit normal.
A, B, C, NORMAL = 0, 3, 6, 9

STACK = 256
_LEAF = 4
_SKEW = (0.0123, 0.0271, 0.9996)  # parallel to no usual face
_MAX_SPATIAL_DEPTH = 40  # deeper nodes split by count, which bounds the stacks


def build_tree(corners: Array) -> Tree:
    """Index triangles given as (n, 3, 3)."""
    area_vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    normals = area_vectors / np.maximum(np.linalg.norm(area_vectors, axis=1, keepdims=True), 1e-300)
    a, b, c = corners[:, 0], corners[:, 1], corners[:, 2]
    boxes = np.hstack([np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c), area_vectors])
    nodes, order = index_boxes(boxes)
    return nodes, np.hstack([a, b, c, normals])[order]


def index_boxes(boxes: Array) -> tuple[Array, Array]:
    """The nodes over rows of low corner, high corner and area vector, and the order in which leaves list the rows."""
    nodes, order = np.zeros((2 * len(boxes), 11)), np.arange(len(boxes))
    count = _split(boxes, order, nodes, np.zeros((STACK, 4), dtype=np.int64))
    return nodes[:count].copy(), order


@compiled
def _split(boxes: Array, order: Array, nodes: Array, stack: Array) -> int:
    stack[0, 2] = len(order)
    top, used = 1, 1
    while top:
        top -= 1
        node, first, last, depth = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        axis, widest, middle = 0, -1.0, 0.0
        for k in range(3):
            low, high, least, most, area = math.inf, -math.inf, math.inf, -math.inf, 0.0
            for i in range(first, last):
                lower, upper = boxes[order[i], k], boxes[order[i], 3 + k]
                low, high = min(low, lower), max(high, upper)
                least, most = min(least, lower + upper), max(most, lower + upper)
                area += boxes[order[i], 6 + k]
            nodes[node, LOW + k], nodes[node, HIGH + k], nodes[node, AREA_VECTOR + k] = low, high, area
            if most - least > widest:
                axis, widest, middle = k, most - least, (most + least) / 2
        if last - first <= _LEAF:
            nodes[node, FIRST], nodes[node, COUNT] = first, last - first
            continue
        cut = first
        for i in range(first, last):
            if boxes[order[i], axis] + boxes[order[i], 3 + axis] < middle:
                order[i], order[cut] = order[cut], order[i]
                cut += 1
        if cut == first or cut == last or depth > _MAX_SPATIAL_DEPTH:  # noqa: SIM109
            cut = (first + last) // 2
        nodes[node, FIRST] = used
        stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3] = used, first, cut, depth + 1
        stack[top + 1, 0], stack[top + 1, 1], stack[top + 1, 2], stack[top + 1, 3] = used + 1, cut, last, depth + 1
        top, used = top + 2, used + 2
    return used


@inner
def _nearest_on_segment(point: Vec, a: Vec, b: Vec) -> Vec:
    edge = sub(b, a)
    return advance(a, edge, min(1.0, max(0.0, dot(sub(point, a), edge) / (dot(edge, edge) + 1e-300))))


@inner
def nearest_on_triangle(point: Vec, a: Vec, b: Vec, c: Vec) -> Vec:
    normal = cross(sub(b, a), sub(c, a))
    result, least = point, math.inf
    for _ in range(3):
        if dot(cross(sub(b, a), sub(point, a)), normal) <= 0:
            candidate = _nearest_on_segment(point, a, b)
            offset = sub(candidate, point)
            if dot(offset, offset) < least:
                result, least = candidate, dot(offset, offset)
        a, b, c = b, c, a
    if least < math.inf:
        return result
    return advance(point, normal, dot(sub(a, point), normal) / dot(normal, normal))


@inner
def triangle_distance(triangles: Array, index: int, point: Vec) -> float:
    a, b, c = vec(triangles, index, A), vec(triangles, index, B), vec(triangles, index, C)
    return norm(sub(nearest_on_triangle(point, a, b, c), point))


@inner
def _box_distance_squared(nodes: Array, node: int, point: Vec) -> float:
    total = 0.0
    for k in range(3):
        outside = max(nodes[node, LOW + k] - point[k], point[k] - nodes[node, HIGH + k])
        if outside > 0:
            total += outside * outside
    return total


@inner
def nearest(tree: Tree, point: Vec, radius: float, stack: Array) -> tuple[float, int]:
    """The distance to the surface and the triangle there; (radius, -1) if none is that near."""
    nodes, triangles = tree
    stack[0], top, found = 0, 1, -1
    while top:
        top -= 1
        node = stack[top]
        if _box_distance_squared(nodes, node, point) > radius * radius:
            continue
        first, count = int(nodes[node, FIRST]), int(nodes[node, COUNT])
        for index in range(first, first + count):
            if abs(dot(sub(point, vec(triangles, index, A)), vec(triangles, index, NORMAL))) < radius:
                distance = triangle_distance(triangles, index, point)
                if distance < radius:
                    radius, found = distance, index
        if count == 0:
            second_nearer = _box_distance_squared(nodes, first + 1, point) < _box_distance_squared(nodes, first, point)
            stack[top], stack[top + 1] = (first, first + 1) if second_nearer else (first + 1, first)
            top += 2
    return radius, found


@inner
def is_inside(tree: Tree, point: Vec, stack: Array) -> bool:
    nodes, triangles = tree
    stack[0], top, solid_angle = 0, 1, 0.0
    if _box_distance_squared(nodes, stack[0], point) > 0:
        return False
    while top:
        top -= 1
        node = stack[top]
        diagonal = sub(vec(nodes, node, HIGH), vec(nodes, node, LOW))
        to_centre = sub(advance(vec(nodes, node, LOW), diagonal, 0.5), point)
        if dot(to_centre, to_centre) > 2 * dot(diagonal, diagonal):  # far enough to count as one flat patch
            distance = norm(to_centre)
            solid_angle += dot(to_centre, vec(nodes, node, AREA_VECTOR)) / (distance * distance * distance)
            continue
        first, count = int(nodes[node, FIRST]), int(nodes[node, COUNT])
        for index in range(first, first + count):
            a = sub(vec(triangles, index, A), point)
            b = sub(vec(triangles, index, B), point)
            c = sub(vec(triangles, index, C), point)
            la, lb, lc = norm(a), norm(b), norm(c)
            spread = la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb
            solid_angle += 2 * math.atan2(dot(a, cross(b, c)), spread)
        if count == 0:
            stack[top], stack[top + 1] = first, first + 1
            top += 2
    return abs(solid_angle) > 2 * math.pi


@inner
def _segment_meets_box(origin: Vec, direction: Vec, length: float, low: Vec, high: Vec) -> bool:
    enter, leave = 0.0, length
    for k in range(3):
        if abs(direction[k]) < 1e-15:
            if origin[k] < low[k] or origin[k] > high[k]:
                return False
        else:
            near, far = (low[k] - origin[k]) / direction[k], (high[k] - origin[k]) / direction[k]
            enter, leave = max(enter, min(near, far)), min(leave, max(near, far))
    return enter <= leave * (1 + 1e-12)


@inner
def first_hit(tree: Tree, origin: Vec, direction: Vec, length: float, stack: Array) -> tuple[float, int]:
    """How far a ray runs and the triangle that it hits; (length, -1) if it hits none."""
    nodes, triangles = tree
    stack[0], top, found = 0, 1, -1
    while top:
        top -= 1
        node = stack[top]
        if not _segment_meets_box(origin, direction, length, vec(nodes, node, LOW), vec(nodes, node, HIGH)):
            continue
        first, count = int(nodes[node, FIRST]), int(nodes[node, COUNT])
        for index in range(first, first + count):
            a = vec(triangles, index, A)
            ab, ac, offset = sub(vec(triangles, index, B), a), sub(vec(triangles, index, C), a), sub(origin, a)
            side = cross(direction, ac)
            determinant = dot(ab, side)
            if abs(dot(direction, vec(triangles, index, NORMAL))) < 1e-9:
                continue
            lever = scale(cross(offset, ab), 1.0 / determinant)
            u, v, run = dot(offset, side) / determinant, dot(direction, lever), dot(ac, lever)
            if u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9 and 0 <= run < length:
                length, found = run, index
        if count == 0:
            stack[top], stack[top + 1] = first, first + 1
            top += 2
    return length, found


@inner
def descend_pair(nodes_a: Array, nodes_b: Array, a: int, b: int, stack: Array, top: int) -> int:
    """Push the two pairs that come from opening the larger of two nodes; returns the new top."""
    size_a = norm(sub(vec(nodes_a, a, HIGH), vec(nodes_a, a, LOW)))
    size_b = norm(sub(vec(nodes_b, b, HIGH), vec(nodes_b, b, LOW)))
    open_a = nodes_a[a, COUNT] == 0 and (nodes_b[b, COUNT] > 0 or size_a > size_b)
    for child in range(2):
        stack[top + child, 0] = int(nodes_a[a, FIRST]) + child if open_a else a
        stack[top + child, 1] = b if open_a else int(nodes_b[b, FIRST]) + child
    return top + 2


@inner
def new_stack() -> Array:
    return np.empty(STACK, dtype=np.int64)


@compiled
def _depths(tree: Tree, points: Array, floor: float, one_shell: bool, depths: Array, feet: Array) -> None:
    stack, triangles = new_stack(), tree[1]
    for i in range(len(points)):
        point = vec(points, i, A)
        if one_shell:  # a ray is far quicker than the nearest point, among the long slivers of a fine mesh
            hit = first_hit(tree, point, _SKEW, math.inf, stack)[1]
            if hit < 0 or dot(_SKEW, vec(triangles, hit, NORMAL)) < 0:
                depths[i] = -math.inf
                continue
        distance, index = nearest(tree, point, math.inf, stack)
        a, b, c = vec(triangles, index, A), vec(triangles, index, B), vec(triangles, index, C)
        store(feet, i, A, nearest_on_triangle(point, a, b, c))
        depths[i] = distance if distance > floor and is_inside(tree, point, stack) else -distance


def depths_and_feet(tree: Tree, points: Array, floor: float = 0.0, one_shell: bool = False) -> tuple[Array, Array]:
    """How deep each point lies inside (negative outside), and the nearest point of the surface.

    Points within `floor` of the surface count as outside, which saves the costly inside test. If the mesh is
    `one_shell` that is closed, those that are plainly outside are given as infinitely far, with no foot.
    """
    depths, feet = np.empty(len(points)), np.empty((len(points), 3))
    _depths(tree, np.ascontiguousarray(points, dtype=float), float(floor), one_shell, depths, feet)
    return depths, feet


@compiled
def _cast(tree: Tree, origins: Array, directions: Array, runs: Array, hits: Array) -> None:
    stack = new_stack()
    for i in range(len(origins)):
        runs[i], hits[i] = first_hit(tree, vec(origins, i, A), vec(directions, i, A), math.inf, stack)


def cast_rays(tree: Tree, origins: Array, directions: Array) -> tuple[Array, Array]:
    """How far each ray runs (infinite on a miss), and the normal where it hits."""
    runs, hits = np.empty(len(origins)), np.empty(len(origins), dtype=np.int64)
    _cast(
        tree, np.array(origins, order="C"), np.array(np.broadcast_to(directions, origins.shape), order="C"), runs, hits
    )
    return runs, tree[1][hits, NORMAL:]
