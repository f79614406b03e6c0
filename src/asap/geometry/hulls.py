"""Convex hulls, by Manifold. To import SciPy's takes longer than a small plan does."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array


def convex_hull(points: Array) -> tuple[Array, Array] | None:
    """Its corners, and its triangles, which face outward. None if the points lie in a plane."""
    from manifold3d import Manifold

    hull = Manifold.hull_points(np.array(points, dtype=float, order="C"))
    if hull.is_empty() or hull.volume() <= 1e-12 * float(np.ptp(points, axis=0).max()) ** 3:
        return None
    mesh = hull.to_mesh64()
    return np.array(mesh.vert_properties), np.array(mesh.tri_verts, dtype=np.int64)


def hull_corners(points: Array) -> Array:
    """The indices of the points that are corners of their hull; all, for a flat sheet."""
    hull = convex_hull(points)
    if hull is None:
        return np.arange(len(points))
    own, wanted = _keys(points), np.sort(_keys(hull[0]))
    return np.flatnonzero(wanted[np.searchsorted(wanted, own).clip(max=len(wanted) - 1)] == own)


def _keys(points: Array) -> Array:
    """A point that shared a corner's key by chance would do no harm among the corners."""
    return points[:, 0] + np.e * points[:, 1] + np.pi * points[:, 2]
