"""A part as convex pieces, exact only where it has to be.

A general decomposition narrows holes by more than their clearance. Here the caller names points that
must stay outside, and the mesh is cut until no piece's hull holds one. Elsewhere hulls may bulge.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from asap.geometry.solid import Solid
from asap.geometry.tree import cast_rays, depths_and_feet
from asap.model.assembly import Array

_MAX_PIECES = 400
_FILLERS = 3000  # points inside the solid, which give body to pieces of flat surface


def convex_pieces(solid: Solid, keep_out: Array, slack: float, shrink: float) -> list[Array]:
    """The corners of each piece, moved in by `shrink`.

    Half of the space between the solid and each point of `keep_out` stays free, give or take `slack`.
    """
    depths, feet = depths_and_feet(solid.tree, keep_out)
    guards = np.where(depths[:, None] < 0, (feet + keep_out) / 2, feet)
    points, normals = solid.sample_surface(_FILLERS, np.random.default_rng(0))
    walls = cast_rays(solid.tree, points - slack * normals, -normals)[0]
    fillers = points - normals * np.where(np.isfinite(walls), walls / 2, 0)[:, None]

    pieces: list[Array] = []
    cells = [(solid.corners, fillers, guards, _normals_at(solid, feet, keep_out, depths, slack))]
    while cells:
        triangles, fillers, guards, normals = cells.pop(0)
        try:
            hull = ConvexHull(np.vstack([np.unique(triangles.reshape(-1, 3), axis=0), fillers]))
        except (QhullError, ValueError):  # flat or empty
            continue
        planes = hull.equations[np.unique(hull.equations.round(9), axis=0, return_index=True)[1]]
        inside = _depths_in_hull(planes, guards, slack)
        guards, normals, inside = guards[inside > slack], normals[inside > slack], inside[inside > slack]
        if not len(guards) or len(pieces) + len(cells) >= _MAX_PIECES:
            pieces.append(_shrunk(hull.points[hull.vertices], planes, shrink))
            continue
        # A cut through a guard leaves it on the edge of both halves, so every cut settles at least one.
        worst = int(inside.argmax())
        for normal in (normals[worst], -normals[worst]):
            level = normal @ guards[worst]
            behind = guards @ normal < level
            half = _clip(triangles, normal, level - 1e-3 * slack)
            if len(half):
                cells.append((half, fillers[fillers @ normal < level], guards[behind], normals[behind]))
    return pieces or [solid.hull]


def _normals_at(solid: Solid, feet: Array, points: Array, depths: Array, slack: float) -> Array:
    """The surface's normal at each foot, up to sign."""
    normals = (points - feet) / np.maximum(np.abs(depths), 1e-300)[:, None]
    for axis in np.eye(3):  # a point on the surface shows no direction: find its triangle by a ray
        lost = np.flatnonzero(np.abs(depths) < 1e-3 * slack)
        runs, found = cast_rays(solid.tree, feet[lost] - slack * axis, axis)
        hit = np.abs(runs - slack) < 0.1 * slack
        normals[lost[hit]] = found[hit]
    normals[np.linalg.norm(normals, axis=1) < 0.5] = (0.0, 0.0, 1.0)
    return normals


def _depths_in_hull(planes: Array, points: Array, slack: float) -> Array:
    depths, left = np.full(len(points), np.inf), np.arange(len(points))
    for some in (planes[start :: 1 + len(planes) // 64] for start in range(1 + len(planes) // 64)):
        depths[left] = np.minimum(depths[left], -(points[left] @ some[:, :3].T + some[:, 3]).max(axis=1))
        left = left[depths[left] > slack]
    return depths


def _clip(triangles: Array, normal: Array, level: float) -> Array:
    """What lies behind a plane, as triangles."""
    heights = triangles @ normal - level
    count = (heights < 0).sum(axis=1)
    kept = [triangles[count == 3]]
    for behind in (1, 2):
        cut, rise = triangles[count == behind], heights[count == behind]
        odd = (rise < 0).argmax(axis=1) if behind == 1 else (rise >= 0).argmax(axis=1)
        rows, order = np.arange(len(cut))[:, None], (odd[:, None] + np.arange(3)) % 3
        (a, b, c), (ha, hb, hc) = cut[rows, order].transpose(1, 0, 2), rise[rows, order].T[..., None]
        ab, ac = a + (b - a) * ha / (ha - hb), a + (c - a) * ha / (ha - hc)
        kept += [np.stack(corners, axis=1) for corners in ([(a, ab, ac)] if behind == 1 else [(ab, b, c), (ab, c, ac)])]
    return np.vstack(kept)


def _shrunk(corners: Array, planes: Array, shrink: float) -> Array:
    middle = corners.mean(axis=0)
    room = -(planes[:, :3] @ middle + planes[:, 3]).max()
    try:
        return HalfspaceIntersection(planes + np.array([0, 0, 0, min(shrink, 0.9 * room)]), middle).intersections
    except QhullError:
        return corners
