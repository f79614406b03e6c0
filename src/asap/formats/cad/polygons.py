"""Cut polygons, convex or not, into triangles."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad import limits
from asap.formats.cad.scene import FormatError, check_coordinates, check_indices

_TRIES_PER_CORNER = 12


def triangulate(vertices: Array, corners: Array, corner_counts: Array) -> Array:
    """Triangles for polygons whose indices are laid end to end. Each n-gon gives n - 2, in order."""
    if (corner_counts < 3).any():
        raise FormatError("a face has fewer than three vertices; the file is damaged or truncated")
    limits.TRIANGLES.check(len(corners) - 2 * len(corner_counts))
    if (corner_counts == 3).all():
        return corners.reshape(-1, 3)
    check_indices(corners, len(vertices))
    check_coordinates(vertices)
    first_corner = np.cumsum(corner_counts) - corner_counts
    first_triangle = first_corner - 2 * np.arange(len(corner_counts))
    triangles = np.empty((len(corners) - 2 * len(corner_counts), 3), np.int64)
    for count in np.flatnonzero(np.bincount(corner_counts)):
        chosen = corner_counts == count
        polygons = corners[first_corner[chosen, None] + np.arange(count)]
        triangles[first_triangle[chosen, None] + np.arange(count - 2)] = _triangulate_alike(vertices, polygons)
    return triangles


def _triangulate_alike(vertices: Array, polygons: Array) -> Array:
    """A fan where none of its triangles folds back, and ear clipping elsewhere."""
    fan = np.outer(np.arange(polygons.shape[1] - 2), [0, 1, 1]) + np.arange(3)
    triangles = polygons[:, fan]
    spokes = vertices[polygons[:, 1:]] - vertices[polygons[:, :1]]
    fan_normals = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = fan_normals.sum(axis=1)
    folded = (np.einsum("ptk,pk->pt", fan_normals, normals) < 0).any(axis=1)
    for row in np.flatnonzero(folded):
        limits.CONCAVE_CORNERS.check(polygons.shape[1])
        triangles[row] = polygons[row][_clip_ears(_flatten(vertices[polygons[row]], normals[row]))]
    return triangles


def _flatten(points: Array, normal: Array) -> Array:
    """The outline in two dimensions, anticlockwise."""
    axis = int(np.abs(normal).argmax())
    kept = [(axis + 1) % 3, (axis + 2) % 3]
    return (points - points[0])[:, kept if normal[axis] > 0 else kept[::-1]]


def _clip_ears(outline: Array) -> Array:
    slack = 1e-12 * float(np.ptp(outline, axis=0).max()) ** 2
    ring = np.arange(len(outline))
    triangles = []
    tip, misses, patience = 0, 0, _TRIES_PER_CORNER * len(ring) + 1000
    while len(ring) > 3:
        if patience < 0:
            raise FormatError(f"a polygon with {len(outline)} corners is too tangled to cut up; export triangles")
        # An outline that crosses itself may have no ear; any corner then keeps the surface joined.
        if misses >= len(ring) or _is_ear(outline[ring], tip, slack):
            triangles.append(ring[[tip - 1, tip, (tip + 1) % len(ring)]])
            ring, tip, misses = np.delete(ring, tip), tip - 1, 0  # the next ear is most likely beside this one
        else:
            tip, misses, patience = tip + 1, misses + 1, patience - 1
        tip %= len(ring)
    return np.array([*triangles, ring])


def _is_ear(points: Array, tip: int, slack: float) -> bool:
    ear = points[[tip - 1, tip, (tip + 1) % len(points)]]
    if _leftness(ear[0], ear[1], ear[2]) <= slack:
        return False
    # The bridge to a hole repeats corners, which do not count as lying inside.
    others = points[(points[:, None] != ear).any(axis=2).all(axis=1)]
    inside = np.all([_leftness(ear[side - 1], ear[side], others) >= -slack for side in range(3)], axis=0)
    return not inside.any()


def _leftness(start: Array, end: Array, points: Array) -> Array:
    along, offsets = end - start, points - start
    return along[0] * offsets[..., 1] - along[1] * offsets[..., 0]
