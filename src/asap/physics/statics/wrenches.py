"""Margins in wrench space. Levers are in radii of the body, so that forces and torques are alike in size."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array

_SIDES = 6  # of a friction cone
_STRENGTH = 4.0  # weights that the contacts push with, together
_PRECISION = 2e-4
_AT_ONCE = 8  # facets that are pushed outward in one round


def resting_margin(levers: Array, normals: Array, axes: Array, down: Array, friction: float) -> float:
    """The largest disturbance that a body's contacts resist from every side, in weights; 0 if they cannot bear it.

    The cones' edges follow the body's own `axes`, so that the result does not depend on the frame.
    """
    first = np.cross(normals, axes[(np.abs(normals @ axes.T) < 0.8).argmax(axis=1)])
    first /= np.maximum(np.linalg.norm(first, axis=1, keepdims=True), 1e-12)
    angles = np.arange(_SIDES)[:, None, None] * 2 * np.pi / _SIDES
    forces = normals + friction * (np.cos(angles) * first + np.sin(angles) * np.cross(normals, first))
    wrenches = _STRENGTH * np.concatenate([forces, np.cross(levers, forces)], axis=2).reshape(-1, 6)
    return depth_of_origin(np.vstack([wrenches, np.zeros(6)]) + np.append(down, np.zeros(3)))


def depth_of_origin(points: Array) -> float:
    """How far the origin lies inside the points' hull, or 0. Only the hull's nearest side is ever built."""
    from scipy.spatial import ConvexHull, QhullError

    headings = np.linalg.eigh(np.cov(points.T))[1] if len(points) > 1 else np.eye(points.shape[1])
    headings = np.hstack([headings, -headings])
    chosen, most = set(np.linspace(0, len(points) - 1, 10).astype(int).tolist()), np.inf
    least, order = -np.inf, slice(None)
    while True:
        heights = points @ headings
        most = min(most, heights.max(axis=0).min())
        fresh = [point for point in dict.fromkeys(heights.argmax(axis=0)[order].tolist()) if point not in chosen]
        if most <= _PRECISION or most - least <= _PRECISION or (not fresh and np.isfinite(least)):
            return float(most) if most > _PRECISION else 0.0
        chosen.update(fresh[: _AT_ONCE if np.isfinite(least) else None])
        try:
            facets = ConvexHull(points[sorted(chosen)], qhull_options="QJ").equations
        except QhullError:
            return 0.0  # too few points to enclose anything
        facets = facets[np.argsort(-facets[:, -1], kind="stable")]
        headings, least = facets[:, :-1].T, -facets[0, -1]
        order = slice(int((-facets[:, -1] < most).sum()) + 1)
