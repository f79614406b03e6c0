"""Where two meshes touch, or would touch after settling through their clearance.

Facing triangles are clipped against each other, so a contact patch has its exact corners. Of the
many points that gives, those are kept that a slight tilt in some direction would press first.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply
from asap.geometry.bvh import COUNT, FIRST, HIGH, LOW, NORMAL, STACK, A, B, C, Tree, descend_pair, nearest, new_stack
from asap.geometry.clipping import POLYGON_ROWS, clip, width_and_centre
from asap.geometry.compiled import (
    Vec,
    advance,
    compiled,
    cross,
    dot,
    inner,
    norm,
    perpendicular,
    scale,
    store,
    sub,
    vec,
)

_GRID = 5  # normals are binned on a cube with this many cells a side
_BINS = 6 * _GRID * _GRID
_SIDES = 8
_TILTS = (5e-4, 0.05)  # rad
_SLOTS = _SIDES * len(_TILTS)
# Off the axes, so that the sides of an aligned rectangle do not tie.
_HEADINGS = np.array([(math.cos(angle), math.sin(angle)) for angle in 0.1 + np.arange(_SIDES) * 2 * math.pi / _SIDES])
_MAX_LEAN = math.sin(math.radians(10))  # how far a triangle may dip through the contact plane
_PAST_EDGE = 4  # times the noise: how far past an edge the next face is looked for
_FACET_TILT = 0.15  # sine of the steepest tilt that meshing alone gives a wall
_EASINGS, _EASED = 12, 0.2  # rounds of shifting, and the share of an overlap that facets alone may leave
_SCORE, _POINT, _NORMAL, _GAP = 0, 1, 4, 7


@dataclass(frozen=True, eq=False)
class Contacts:
    """Contact points of a first part with a second. Normals point into the first."""

    points: Array
    normals: Array
    gaps: Array  # negative where the meshes overlap
    squeezed: bool = False  # overlap all round, not just where two tessellations disagree

    def __len__(self) -> int:
        return len(self.gaps)

    def flipped(self) -> Contacts:
        return Contacts(self.points, -self.normals, self.gaps, self.squeezed)

    def moved(self, motion: Array) -> Contacts:
        return Contacts(apply(motion, self.points), self.normals @ motion[:3, :3].T, self.gaps, self.squeezed)


def find_contacts(first: Tree, second: Tree, reach: float, overlap: float, noise: float) -> Contacts:
    """Contacts with gaps from `-overlap` to `reach`. Lengths under `noise` count as zero."""
    slots = np.zeros((_BINS * _SLOTS, 8))
    slots[:, _SCORE] = -np.inf
    spans = [np.tile([np.inf, -np.inf], (len(tree[1]), 1)) for tree in (first, second)]
    _collect(first, second, float(reach), float(overlap), float(noise), slots, spans[0], spans[1])
    rows = slots[slots[:, _SCORE] > -np.inf]
    keys = np.round(np.hstack([rows[:, _POINT:_NORMAL] / reach * 4, rows[:, _NORMAL:_GAP] * 4])).astype(np.int64)
    order = np.argsort(rows[:, _GAP], kind="stable")
    rows = rows[order[np.unique(keys[order], axis=0, return_index=True)[1]]]
    squeezed = all(_is_squeezed(tree[1], span, noise) for tree, span in zip((first, second), spans))
    squeezed = squeezed and _least_overlap(rows[:, _NORMAL:_GAP], rows[:, _GAP]) > max(
        noise, -_EASED * rows[:, _GAP].min(initial=0.0)
    )
    return Contacts(rows[:, _POINT:_NORMAL], rows[:, _NORMAL:_GAP], rows[:, _GAP], squeezed)


def table_contacts(hull: Array, reach: float) -> Contacts:
    """Contacts of a part's hull, given in the world frame, with the plane z = 0."""
    near = hull[hull[:, 2] <= reach]
    if len(near):
        spread, lift = near[:, :2] @ _HEADINGS.T, np.maximum(near[:, 2:], 0)
        near = near[np.unique([np.argmax(tilt * spread - lift, axis=0) for tilt in _TILTS])]
    return Contacts(near, np.tile([0.0, 0.0, 1.0], (len(near), 1)), near[:, 2])


def surrounds(normals: Array) -> bool:
    """Whether some of the normals oppose each other, as they do round a shaft."""
    few = normals[:: max(1, len(normals) // 200)]
    return len(few) > 1 and bool((few @ few.T).min() < -0.8)


def straightened(contacts: Contacts, axes: Array) -> Contacts:
    """The contacts, with the walls of a sliding fit made exactly parallel to its axis.

    Facets of a meshed bore tilt a little both ways. Statics takes each as an endless ramp, on which a
    loose pin would wedge. A true taper tilts one way only, and is left as it is.
    """
    normals, used = contacts.normals.copy(), np.empty((0, 3))
    tilts = np.minimum(np.abs(normals @ axes.T), _FACET_TILT)
    for axis in axes[np.argsort(tilts.sum(axis=0), kind="stable")]:
        tilt = normals @ axis
        walls = np.abs(tilt) < _FACET_TILT
        if np.abs(used @ axis).max(initial=0.0) < 0.01 and surrounds(normals[walls]):
            used = np.vstack([used, axis])
            if abs(tilt[walls].sum()) < 0.6 * np.abs(tilt[walls]).sum():
                normals[walls] -= tilt[walls, None] * axis
    return replace(contacts, normals=normals / np.linalg.norm(normals, axis=1, keepdims=True))


def _is_squeezed(triangles: Array, span: Array, noise: float) -> bool:
    # Vertices lie on the true surface, so in an exact fit the hole's triangles each reach a zero gap.
    sunk, wholly = span[:, 0] < -noise, (span[:, 0] < -noise) & (span[:, 1] < -noise)
    if not wholly.any():
        return False
    rows = triangles[sunk]
    areas = np.linalg.norm(np.cross(rows[:, B:C] - rows[:, A:B], rows[:, C:NORMAL] - rows[:, A:B]), axis=1)
    return bool(areas[wholly[sunk]].sum() > 0.6 * areas.sum()) and surrounds(triangles[wholly, NORMAL:])


def _least_overlap(normals: Array, gaps: Array) -> float:
    """What is left of an overlap once the first part has been shifted to ease it. A bar drops out of a half seat."""
    shift = np.zeros(3)
    for _ in range(_EASINGS):
        left = gaps + normals @ shift
        shift -= np.linalg.lstsq(normals[left < 0], left[left < 0], rcond=1e-3)[0]
    return float(-(gaps + normals @ shift).min(initial=0.0))


@inner
def _lean(triangles: Array, index: int, point: Vec, normal: Vec, noise: float) -> float:
    """The sine of the steepest angle at which a triangle dips below a plane through `point`."""
    worst = 0.0
    for corner in range(3):
        spoke = sub(vec(triangles, index, 3 * corner), point)
        worst = max(worst, -dot(spoke, normal) / (norm(spoke) + noise))
    return worst


@inner
def _rises_beyond(tree: Tree, index: int, point: Vec, outward: Vec, noise: float, stack: Array) -> bool:
    """Whether the mesh comes through a plane that rests on a triangle's edge, on the far side of that edge."""
    triangles, step = tree[1], _PAST_EDGE * noise
    face = vec(triangles, index, NORMAL)
    downhill = advance(face, outward, -dot(face, outward))
    if norm(downhill) < _MAX_LEAN:
        return False
    probe = advance(advance(point, downhill, -step / norm(downhill)), outward, _MAX_LEAN * step)
    distance, over = nearest(tree, probe, step, stack)
    # Under the face itself, and not just under its plane. A true inside test takes twenty times as long.
    return over >= 0 and dot(sub(vec(triangles, over, A), probe), vec(triangles, over, NORMAL)) > 0.9 * distance


@inner
def _contact_normal(
    first: Array, i: int, on_first: Vec, second: Array, j: int, on_second: Vec, noise: float
) -> tuple[Vec, bool]:
    """The normal of the plane that best parts two triangles at a point, or zero; and whether two edges span it."""
    best, least, of_edges = (0.0, 0.0, 0.0), _MAX_LEAN, False
    outward = vec(second, j, NORMAL)
    for option in range(11):
        if option == 0:
            normal = outward
        elif option == 1:
            normal = scale(vec(first, i, NORMAL), -1.0)
        else:  # an edge across an edge
            m, n = (option - 2) // 3, (option - 2) % 3
            edge_a = sub(vec(first, i, 3 * m), vec(first, i, 3 * ((m + 1) % 3)))
            edge_b = sub(vec(second, j, 3 * n), vec(second, j, 3 * ((n + 1) % 3)))
            normal = cross(edge_a, edge_b)
            if norm(normal) < 0.1 * norm(edge_a) * norm(edge_b):
                continue
            normal = scale(normal, math.copysign(1.0 / norm(normal), dot(normal, outward)))
            if dot(normal, sub(outward, vec(first, i, NORMAL))) < 1.0:
                continue
        lean = max(_lean(first, i, on_first, normal, noise), _lean(second, j, on_second, scale(normal, -1.0), noise))
        if lean < least:
            best, least, of_edges = normal, lean, option >= 2
        if least < 1e-3:
            break
    return best, of_edges


@inner
def _offer(slots: Array, point: Vec, normal: Vec, gap: float, noise: float) -> None:
    """Keep a contact in each slot of its normal's bin where it beats the holder."""
    axis = 0
    for k in range(3):
        if abs(normal[k]) > abs(normal[axis]):
            axis = k
    u = min(_GRID - 1, int((normal[(axis + 1) % 3] / abs(normal[axis]) + 1) / 2 * _GRID))
    v = min(_GRID - 1, int((normal[(axis + 2) % 3] / abs(normal[axis]) + 1) / 2 * _GRID))
    first = (((2 * axis + (normal[axis] > 0)) * _GRID + u) * _GRID + v) * _SLOTS
    # The bin's own plane, so that all its contacts are compared in one frame.
    sign, lean_u, lean_v = math.copysign(1.0, normal[axis]), (2 * u + 1) / _GRID - 1, (2 * v + 1) / _GRID - 1
    middle = (sign, lean_u, lean_v)
    middle = scale(middle, 1.0 / norm(middle))
    local, side = (point[axis], point[(axis + 1) % 3], point[(axis + 2) % 3]), perpendicular(middle)
    x, y, lift = dot(local, side), dot(local, cross(middle, side)), max(0.0, gap - noise)
    for slot in range(_SLOTS):
        score = _TILTS[slot // _SIDES] * (x * _HEADINGS[slot % _SIDES, 0] + y * _HEADINGS[slot % _SIDES, 1]) - lift
        if score > slots[first + slot, _SCORE]:
            slots[first + slot, _SCORE], slots[first + slot, _GAP] = score, gap
            store(slots, first + slot, _POINT, point)
            store(slots, first + slot, _NORMAL, normal)


@inner
def _is_beyond(triangles: Array, index: int, planes: Array, plane: int, low: float, high: float) -> bool:
    """Whether a triangle lies wholly outside a slab of heights over another's plane."""
    normal = vec(planes, plane, NORMAL)
    level = dot(vec(planes, plane, A), normal)
    a, b, c = (
        dot(vec(triangles, index, A), normal),
        dot(vec(triangles, index, B), normal),
        dot(vec(triangles, index, C), normal),
    )
    return min(a, min(b, c)) - level > high or max(a, max(b, c)) - level < low


@compiled
def _collect(
    first: Tree, second: Tree, reach: float, overlap: float, noise: float, slots: Array, span_a: Array, span_b: Array
) -> None:
    (nodes_a, triangles_a), (nodes_b, triangles_b) = first, second
    pairs, polygon, stack = np.empty((STACK, 2), dtype=np.int64), np.empty((POLYGON_ROWS, 3)), new_stack()
    radius = max(reach, overlap)
    pairs[0, 0], pairs[0, 1], top = 0, 0, 1
    while top:
        top -= 1
        a, b = pairs[top, 0], pairs[top, 1]
        apart = 0.0
        for k in range(3):
            space = max(nodes_a[a, LOW + k] - nodes_b[b, HIGH + k], nodes_b[b, LOW + k] - nodes_a[a, HIGH + k])
            apart += space * max(space, 0.0)
        if apart > radius * radius:
            continue
        if nodes_a[a, COUNT] == 0 or nodes_b[b, COUNT] == 0:
            top = descend_pair(nodes_a, nodes_b, a, b, pairs, top)
            continue
        for i in range(int(nodes_a[a, FIRST]), int(nodes_a[a, FIRST] + nodes_a[a, COUNT])):
            for j in range(int(nodes_b[b, FIRST]), int(nodes_b[b, FIRST] + nodes_b[b, COUNT])):
                normal_a, normal_b = vec(triangles_a, i, NORMAL), vec(triangles_b, j, NORMAL)
                facing = -dot(normal_a, normal_b)
                if (
                    facing < 0.1
                    or _is_beyond(triangles_a, i, triangles_b, j, -overlap, reach)
                    or _is_beyond(triangles_b, j, triangles_a, i, -overlap, reach)
                ):
                    continue
                # Seen along each triangle's normal in turn; once is enough where they are parallel.
                for view in range(1 if facing > 0.999 else 2):
                    axis = normal_b if view == 0 else scale(normal_a, -1.0)
                    count = clip(triangles_a, i, triangles_b, j, axis, (0.0, 0.0, 0.0), polygon)
                    if count == 0 or width_and_centre(polygon, count, axis)[0] < 0.2 * noise:
                        continue
                    for k in range(count):
                        on_first = vec(polygon, k, A)
                        gap = dot(sub(on_first, vec(triangles_b, j, A)), normal_b) / dot(axis, normal_b)
                        if gap > reach or gap < -overlap:
                            continue
                        if facing > 0.9:
                            span_a[i, 0], span_a[i, 1] = min(span_a[i, 0], gap), max(span_a[i, 1], gap)
                            span_b[j, 0], span_b[j, 1] = min(span_b[j, 0], gap), max(span_b[j, 1], gap)
                        on_second = advance(on_first, axis, -gap)
                        normal, of_edges = _contact_normal(triangles_a, i, on_first, triangles_b, j, on_second, noise)
                        if dot(normal, axis) <= 0.7:
                            continue
                        # Facet edges that cross at a small angle span a steep plane: a ledge that neither mesh has.
                        if of_edges and (
                            _rises_beyond(first, i, on_first, scale(normal, -1.0), noise, stack)
                            or _rises_beyond(second, j, on_second, normal, noise, stack)
                        ):
                            continue
                        _offer(slots, advance(on_first, axis, -gap / 2), normal, gap * dot(normal, axis), noise)
