"""A bounding-box tree over triangles, with nearest-point, ray and inside queries.

The sweep, contact and collision kernels walk the same tree from compiled code, which a library's
tree would not allow. Inside means a winding number above one half, so open meshes need no repair.
"""

from __future__ import annotations

import math

import numpy as np

from asap.core.arrays import Array
from asap.geometry.compiled import Vec, advance, compiled, cross, dot, inner, norm, scale, store, sub, vec
from asap.geometry.rims import rim_of

Tree = tuple[Array, Array]  # nodes, triangles

# Columns of a node. A leaf has COUNT triangles from FIRST; a branch has COUNT 0 and children FIRST, FIRST + 1.
LOW, HIGH, FIRST, COUNT, AREA_VECTOR = 0, 3, 6, 7, 8
# The root also says how many nodes there are, and how many rows follow them: one for each edge of the mesh's rim, with
# its ends as LOW and HIGH. A rim that is too long to be of use has no rows, and counts as -1.
NODES, _RIM, NODE_COLUMNS = 11, 12, 13
# Columns of a triangle: three corners, then its unit normal.
A, B, C, NORMAL = 0, 3, 6, 9

STACK = 256
VISITS = STACK  # beyond its top, a stack counts the boxes and triangles looked at, which stands for time
_SPHERE = 4 * math.pi
_LEAF = 4
_SKEW = (0.0123, 0.0271, 0.9996)  # parallel to no usual face
_INSIDE = 0.52  # a winding number; all over the plane of a hole it is a half, and what lies there only touches
_LONGEST_RIM = 400  # edges
_ON_EDGE = 1e-9  # of a triangle's size
_MAX_SPATIAL_DEPTH = 40  # deeper nodes split by count, which bounds the stacks


def build_tree(corners: Array) -> Tree:
    """Index triangles given as (n, 3, 3)."""
    corners = np.require(corners.reshape(-1, 9), float, ["C", "W"])
    boxes, triangles = np.empty((len(corners), 9)), np.empty((len(corners), 12))
    _measure(corners, boxes, triangles)
    nodes, order = index_boxes(boxes)
    rim = rim_of(corners.reshape(-1, 3, 3))
    nodes[:1, NODES], nodes[:1, _RIM] = len(nodes), len(rim) if len(rim) <= _LONGEST_RIM else -1
    if 0 < len(rim) <= _LONGEST_RIM:
        nodes = np.vstack([nodes, np.pad(rim.reshape(-1, 6), [(0, 0), (0, NODE_COLUMNS - 6)])])
    return nodes, triangles.take(order, axis=0)


def index_boxes(boxes: Array) -> tuple[Array, Array]:
    """The nodes over rows of low corner, high corner and area vector, and the order in which leaves list the rows."""
    nodes, order = np.zeros((2 * len(boxes), NODE_COLUMNS)), np.arange(len(boxes))
    count = _split(boxes, order, nodes, np.zeros((STACK, 4), dtype=np.int64))
    return nodes[:count].copy(), order


@compiled
def _measure(corners: Array, boxes: Array, triangles: Array) -> None:
    for index in range(len(corners)):
        a, b, c = vec(corners, index, A), vec(corners, index, B), vec(corners, index, C)
        area_vector = scale(cross(sub(b, a), sub(c, a)), 0.5)
        area = max(norm(area_vector), 1e-300)
        for k in range(3):
            boxes[index, k], boxes[index, 3 + k] = min(a[k], min(b[k], c[k])), max(a[k], max(b[k], c[k]))
            boxes[index, 6 + k], triangles[index, NORMAL + k] = area_vector[k], area_vector[k] / area
            triangles[index, A + k], triangles[index, B + k], triangles[index, C + k] = a[k], b[k], c[k]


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
    row = np.uint64(node)  # unsigned, which spares the test for a negative index
    x = max(max(nodes[row, LOW] - point[0], point[0] - nodes[row, HIGH]), 0.0)
    y = max(max(nodes[row, LOW + 1] - point[1], point[1] - nodes[row, HIGH + 1]), 0.0)
    z = max(max(nodes[row, LOW + 2] - point[2], point[2] - nodes[row, HIGH + 2]), 0.0)
    return x * x + y * y + z * z


@inner
def nearest(tree: Tree, point: Vec, radius: float, stack: Array) -> tuple[float, int]:
    """The distance to the surface and the triangle there; (radius, -1) if none is that near."""
    return near_enough(tree, point, radius, 0.0, stack)


@inner
def near_enough(tree: Tree, point: Vec, radius: float, enough: float, stack: Array) -> tuple[float, int]:
    """As `nearest`, but content with any triangle that is nearer than `enough`."""
    nodes, triangles = tree
    stack[0], top, found, visits = 0, 1, -1, 0
    while top and (found < 0 or radius >= enough):
        top -= 1
        node = stack[top]
        within_reach = _box_distance_squared(nodes, node, point) <= radius * radius
        while within_reach and nodes[node, COUNT] == 0:
            node, visits = int(nodes[node, FIRST]), visits + 2
            one, other = _box_distance_squared(nodes, node, point), _box_distance_squared(nodes, node + 1, point)
            node, stack[top] = node + (other < one), node + (other >= one)
            top += max(one, other) <= radius * radius
            within_reach = min(one, other) <= radius * radius
        first = int(nodes[node, FIRST])
        for index in range(first, first + within_reach * int(nodes[node, COUNT])):
            visits += 1
            if abs(dot(sub(point, vec(triangles, index, A)), vec(triangles, index, NORMAL))) < radius:
                distance, visits = triangle_distance(triangles, index, point), visits + 4
                if distance < radius:
                    radius, found = distance, index
    stack[VISITS] += visits
    return radius, found


@inner
def is_inside(tree: Tree, point: Vec, stack: Array) -> bool:
    nodes = tree[0]
    if _box_distance_squared(nodes, 0, point) > 0:
        return False
    winding = _winding_by_ray(tree, point, stack) if nodes[0, _RIM] >= 0 else math.nan
    return abs(_winding_by_solid_angle(tree, point, stack) if math.isnan(winding) else winding) > _INSIDE


@inner
def _winding_by_ray(tree: Tree, point: Vec, stack: Array) -> float:
    """The faces that a ray leaves, less those that it enters; not a number if it passes too near an edge.

    An open mesh is closed by a curtain that runs back from its rim along the ray. Its solid angle is then taken off.
    """
    nodes, triangles = tree
    direction = _shortest_way_out(nodes, point)
    slowness, winding = _slowness(direction), 0.0
    stack[0], top = 0, 1
    while top:
        top -= 1
        node = stack[top]
        stack[VISITS] += 1
        if _run_to_box(nodes, node, point, slowness) == math.inf:
            continue
        first, count = int(nodes[node, FIRST]), int(nodes[node, COUNT])
        for index in range(first, first + count):
            run, inset = _crossing(triangles, index, point, direction)
            if run >= 0 and inset >= -_ON_EDGE:
                if inset < _ON_EDGE:
                    return math.nan
                winding += math.copysign(1.0, dot(direction, vec(triangles, index, NORMAL)))
        if count == 0:
            stack[top], stack[top + 1] = first, first + 1
            top += 2
    first, count, back = int(nodes[0, NODES]), int(nodes[0, _RIM]), scale(direction, -1 / norm(direction))
    for edge in range(first, first + count):
        winding -= _solid_angle(sub(vec(nodes, edge, HIGH), point), sub(vec(nodes, edge, LOW), point), back) / _SPHERE
    stack[VISITS] += 4 * count
    return winding


@inner
def _shortest_way_out(nodes: Array, point: Vec) -> Vec:
    """Toward the nearest side of the whole box, but skew."""
    least, axis, sign = math.inf, 0, 1.0
    for k in range(3):
        below, above = point[k] - nodes[0, LOW + k], nodes[0, HIGH + k] - point[k]
        if min(below, above) < least:
            least, axis, sign = min(below, above), k, math.copysign(1.0, below - above)
    return scale((_SKEW[2 - axis], _SKEW[(3 - axis) % 3], _SKEW[(4 - axis) % 3]), sign)


@inner
def _solid_angle(a: Vec, b: Vec, c: Vec) -> float:
    la, lb, lc = norm(a), norm(b), norm(c)
    return 2 * math.atan2(dot(a, cross(b, c)), la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb)


@inner
def _winding_by_solid_angle(tree: Tree, point: Vec, stack: Array) -> float:
    nodes, triangles = tree
    stack[0], top, solid_angle = 0, 1, 0.0
    while top:
        top -= 1
        node = stack[top]
        stack[VISITS] += 2
        diagonal = sub(vec(nodes, node, HIGH), vec(nodes, node, LOW))
        to_centre = sub(advance(vec(nodes, node, LOW), diagonal, 0.5), point)
        if dot(to_centre, to_centre) > 2 * dot(diagonal, diagonal):  # far enough to count as one flat patch
            distance = norm(to_centre)
            solid_angle += dot(to_centre, vec(nodes, node, AREA_VECTOR)) / (distance * distance * distance)
            continue
        first, count = int(nodes[node, FIRST]), int(nodes[node, COUNT])
        for index in range(first, first + count):
            a, b, c = vec(triangles, index, A), vec(triangles, index, B), vec(triangles, index, C)
            solid_angle += _solid_angle(sub(a, point), sub(b, point), sub(c, point))
        stack[VISITS] += 5 * count
        if count == 0:
            stack[top], stack[top + 1] = first, first + 1
            top += 2
    return solid_angle / _SPHERE


@inner
def _slowness(direction: Vec) -> Vec:
    """The reciprocals. Where a ray does not move along an axis, only the boxes that span its origin are met."""
    x, y, z = direction
    return (1 / x if abs(x) > 1e-15 else 1e200, 1 / y if abs(y) > 1e-15 else 1e200, 1 / z if abs(z) > 1e-15 else 1e200)


@inner
def _run_to_box(nodes: Array, node: int, origin: Vec, slowness: Vec) -> float:
    """How far a ray runs before it enters a node's box; infinite if it never does."""
    row, enter, leave = np.uint64(node), 0.0, 1e100
    for k in range(3):
        near = (nodes[row, LOW + k] - origin[k] - 1e-14) * slowness[k]
        far = (nodes[row, HIGH + k] - origin[k] + 1e-14) * slowness[k]
        enter, leave = max(enter, min(near, far)), min(leave, max(near, far))
    return enter if enter <= leave * (1 + 1e-12) else math.inf


@inner
def _crossing(triangles: Array, index: int, origin: Vec, direction: Vec) -> tuple[float, float]:
    """How far a line runs to a triangle's plane, and how far within its edges it then is, as a share of its size."""
    if abs(dot(direction, vec(triangles, index, NORMAL))) < 1e-9:
        return -1.0, -1.0
    a = vec(triangles, index, A)
    ab, ac, offset = sub(vec(triangles, index, B), a), sub(vec(triangles, index, C), a), sub(origin, a)
    side = cross(direction, ac)
    determinant = dot(ab, side)
    lever = scale(cross(offset, ab), 1.0 / determinant)
    u, v = dot(offset, side) / determinant, dot(direction, lever)
    return dot(ac, lever), min(min(u, v), 1 - u - v)


@inner
def first_hit(tree: Tree, origin: Vec, direction: Vec, length: float, stack: Array) -> tuple[float, int]:
    """How far a ray runs and the triangle that it hits; (length, -1) if it hits none."""
    nodes, triangles = tree
    stack[0], top, found, slowness, visits = 0, 1, -1, _slowness(direction), 0
    while top:
        top -= 1
        node = stack[top]
        is_met = _run_to_box(nodes, node, origin, slowness) < length
        while is_met and nodes[node, COUNT] == 0:
            node, visits = int(nodes[node, FIRST]), visits + 2
            one, other = _run_to_box(nodes, node, origin, slowness), _run_to_box(nodes, node + 1, origin, slowness)
            node, stack[top] = node + (other < one), node + (other >= one)
            top += max(one, other) < length
            is_met = min(one, other) < length
        first = int(nodes[node, FIRST])
        for index in range(first, first + is_met * int(nodes[node, COUNT])):
            (run, inset), visits = _crossing(triangles, index, origin, direction), visits + 2
            if inset >= -_ON_EDGE and 0 <= run < length:
                length, found = run, index
    stack[VISITS] += visits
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
    stack = np.empty(STACK + 1, dtype=np.int64)
    stack[VISITS] = 0
    return stack


@compiled
def _depths(tree: Tree, points: Array, floor: float, inside_only: bool, depths: Array, feet: Array) -> None:
    stack, triangles = new_stack(), tree[1]
    for i in range(len(points)):
        point = vec(points, i, A)
        if inside_only and not is_inside(tree, point, stack):  # far quicker than the nearest point, among slivers
            depths[i] = -math.inf
            continue
        distance, index = nearest(tree, point, math.inf, stack)
        a, b, c = vec(triangles, index, A), vec(triangles, index, B), vec(triangles, index, C)
        store(feet, i, A, nearest_on_triangle(point, a, b, c))
        depths[i] = distance if distance > floor and (inside_only or is_inside(tree, point, stack)) else -distance


def depths_and_feet(tree: Tree, points: Array, floor: float = 0.0, inside_only: bool = False) -> tuple[Array, Array]:
    """How deep each point lies inside (negative outside), and the nearest point of the surface.

    Points within `floor` of the surface count as outside, which saves the costly inside test. With
    `inside_only`, those that are outside are given as infinitely far, with no foot.
    """
    depths, feet = np.empty(len(points)), np.empty((len(points), 3))
    _depths(tree, np.ascontiguousarray(points, dtype=float), float(floor), inside_only, depths, feet)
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
