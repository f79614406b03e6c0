"""Cut polygons, convex or not, into triangles."""

from __future__ import annotations

import numpy as np

from asap.formats.cad.scene import FormatError, check_coordinates, check_indices
from asap.model.assembly import Array


def triangulate(vertices: Array, corners: Array, corner_counts: Array) -> Array:
    """Triangles for polygons whose indices are laid end to end. Each n-gon gives n - 2, in order."""
    if (corner_counts < 3).any():
        raise FormatError("a face has fewer than three vertices; the file is damaged or truncated")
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
    fan = np.array([(0, corner, corner + 1) for corner in range(1, polygons.shape[1] - 1)])
    triangles = polygons[:, fan]
    spokes = vertices[polygons[:, 1:]] - vertices[polygons[:, :1]]
    fan_normals = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = fan_normals.sum(axis=1)
    folded = (np.einsum("ptk,pk->pt", fan_normals, normals) < 0).any(axis=1)
    for row in np.flatnonzero(folded):
        triangles[row] = polygons[row][_clip_ears(_flatten(vertices[polygons[row]], normals[row]))]
    return triangles


def _flatten(points: Array, normal: Array) -> Array:
    """The outline in two dimensions, anticlockwise."""
    axis = int(np.abs(normal).argmax())
    kept = [(axis + 1) % 3, (axis + 2) % 3]
    return (points - points[0])[:, kept if normal[axis] > 0 else kept[::-1]]


def _clip_ears(outline: Array) -> Array:
    slack = 1e-12 * float(np.ptp(outline, axis=0).max()) ** 2
    ring = list(range(len(outline)))
    triangles = []
    position = 0
    while len(ring) > 3:
        points = outline[ring]
        turn = [(position + step) % len(ring) for step in range(len(ring))]
        # An outline that crosses itself may have no ear; any corner then keeps the surface joined.
        position = next((tip for tip in turn if _is_ear(points, tip, slack)), turn[0])
        triangles.append((ring[position - 1], ring[position], ring[(position + 1) % len(ring)]))
        del ring[position]
    return np.array([*triangles, tuple(ring)])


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
