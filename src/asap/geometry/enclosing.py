"""Convex shapes with few corners that enclose a mesh: what an arm's links and a cell's obstacles are planned with."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from asap.core.arrays import Array
from asap.geometry.convex_pieces import convex_pieces
from asap.geometry.solid import Solid
from asap.model.assembly import Part

MOST_CORNERS = 64
_SLACK = 2e-5  # m
_THINNEST = 1e-4  # m that a flat mesh is given


def is_simple_hull(triangles: Array) -> bool:
    """Whether a mesh is closed and convex, with few enough corners to be used as it is."""
    if len(triangles) > 2 * MOST_CORNERS:
        return False
    centred = triangles - triangles.mean(axis=(0, 1))
    try:
        volume = ConvexHull(centred.reshape(-1, 3)).volume
    except QhullError:
        return False
    return bool(abs(np.linalg.det(centred).sum() / 6 - volume) <= 1e-4 * volume)


def enclosing_pieces(triangles: Array, tolerance: float, most: int) -> list[Array]:
    """The corners of convex pieces that hold the mesh.

    A hollow shallower than `tolerance` may be filled, and so may any once there are about `most` pieces.
    """
    points = triangles.reshape(-1, 3)
    if np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1] < _THINNEST:
        return [with_few_corners(points)]
    vertices, corners = np.unique(points, axis=0, return_inverse=True)
    faces = corners.reshape(-1, 3)
    if np.linalg.det(triangles - points.mean(axis=0)).sum() < 0:  # inside out
        faces = faces[:, ::-1]
    solid = Solid(Part("link", vertices, faces))
    pieces = convex_pieces(solid, lambda _, gaps: gaps > tolerance, np.empty((0, 3)), _SLACK, _unshrunk, most)
    pieces = [with_few_corners(piece) for piece in pieces]
    # Cutting drops what has no volume, such as the single walls of an open mesh.
    marks = np.concatenate([triangles, triangles.mean(axis=1, keepdims=True)], axis=1)
    outside = np.ones(marks.shape[:2], dtype=bool)
    for piece in pieces:
        planes = ConvexHull(piece).equations
        outside[outside] = (marks[outside] @ planes[:, :3].T + planes[:, 3]).max(axis=1) > 10 * _SLACK
    missed = outside.any(axis=1)
    return [*pieces, with_few_corners(triangles[missed].reshape(-1, 3))] if missed.any() else pieces


def _unshrunk(normals: Array) -> Array:
    return np.zeros(len(normals))


def with_few_corners(points: Array) -> Array:
    """The corners of a convex shape round the points: their box, with its worst corners cut off in turn."""
    hull = _hull(points)
    corners = hull.points[hull.vertices]
    if len(corners) <= MOST_CORNERS:
        return corners
    axes = box_axes(corners)
    normals = np.vstack([axes, -axes])
    planes = np.column_stack([normals, -(corners @ normals.T).max(axis=0)])
    outer = corners
    while True:
        found = _hull(HalfspaceIntersection(planes, corners.mean(axis=0)).intersections.round(9))
        if len(found.vertices) > MOST_CORNERS:
            return outer
        outer = found.points[found.vertices]
        excess = outer @ hull.equations[:, :3].T + hull.equations[:, 3]
        if excess.max() < _SLACK:
            return outer
        planes = np.vstack([planes, hull.equations[excess.max(axis=0).argmax()]])


def box_axes(corners: Array) -> Array:
    """Rows: the axes of a small box round the points, as a right-handed frame."""
    hull = _hull(corners)
    faces = hull.points[hull.simplices]
    largest = np.linalg.norm(np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]), axis=1).argmax()
    normal = hull.equations[largest, :3]
    edges = faces[largest] - np.roll(faces[largest], 1, axis=0)
    edges /= np.linalg.norm(edges, axis=1, keepdims=True)
    frames = [np.eye(3), np.linalg.eigh(np.cov(corners.T))[1].T]
    frames += [np.array([edge, np.cross(normal, edge), normal]) for edge in edges]
    volumes = np.array([np.ptp(corners @ frame.T, axis=0).prod() for frame in frames])
    best = frames[int((volumes <= 1.05 * volumes.min()).argmax())]
    return np.array([best[0], best[1], np.cross(best[0], best[1])])


def hull_triangles(corners: Array) -> Array:
    """Its faces as (n, 3, 3), anticlockwise seen from outside."""
    hull = _hull(corners)
    faces = hull.points[hull.simplices]
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    inward = np.einsum("ij,ij->i", normals, hull.equations[:, :3]) < 0
    return np.where(inward[:, None, None], faces[:, ::-1], faces)


def _hull(points: Array) -> ConvexHull:
    try:
        return ConvexHull(points)
    except QhullError:  # they are flat
        offsets = _THINNEST / 2 * np.vstack([np.eye(3), -np.eye(3)])
        return ConvexHull((points[:, None] + offsets).reshape(-1, 3))
