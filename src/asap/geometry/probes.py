"""Points spread over a solid's faces and sharp edges, in a tree of spheres."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.geometry.bvh import HIGH, LOW, index_boxes
from asap.geometry.solid import Solid

Probes = tuple[Array, Array]  # spheres, points

# Columns of a sphere; FIRST and COUNT are as in a tree's node. A point has its place, its normal,
# and whether it is a corner.
CENTRE, RADIUS = 0, 3
FACING, CORNER = 3, 6

_SHARP = np.cos(np.radians(25))


def spread_probes(solid: Solid, face_spacing: float, edge_spacing: float, most: int, inset: float = 0.0) -> Probes:
    """About `most` points at most on the faces, and as many on the edges; the spacings widen to fit.

    With an `inset`, each edge gives a row of points on both its faces, that far from the edge.
    """
    area = float(solid.areas.sum())
    face_spacing = max(face_spacing, (area / most) ** 0.5)
    normals = solid.area_vectors / np.maximum(solid.areas[:, None], 1e-300)
    points = np.hstack(solid.sample_surface(int(3 * area / face_spacing**2) + 1, np.random.default_rng(0)))
    if not inset:
        points = np.vstack([np.hstack([solid.vertices[solid.faces[:, 0]], normals]), points])
    points = np.column_stack([points, np.zeros(len(points))])
    rows = np.vstack([_along_edges(solid, normals, edge_spacing, most, inset), _thinned(points, face_spacing, True)])
    spheres, order = index_boxes(np.hstack([rows[:, :3], rows[:, :3], np.zeros((len(rows), 3))]))
    low, high = spheres[:, LOW : LOW + 3].copy(), spheres[:, HIGH : HIGH + 3].copy()
    spheres[:, CENTRE:RADIUS], spheres[:, RADIUS] = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2
    return spheres, rows[order]


def _along_edges(solid: Solid, normals: Array, spacing: float, most: int, inset: float) -> Array:
    ends, twins = solid.edges
    own = np.repeat(normals, 3, axis=0)
    sharp = ((twins < 0) | (np.einsum("ij,ij->i", own, own[twins]) < _SHARP)) & np.repeat(solid.areas > 0, 3)
    if not inset:  # a valley is never first to touch
        along = np.diff(solid.vertices[ends], axis=1)[:, 0]
        ridge = np.einsum("ij,ij->i", np.cross(own, own[twins]), along) > -0.05 * np.linalg.norm(along, axis=1)
        sharp &= (twins < np.arange(len(twins))) & (ridge | (twins < 0) | (not solid.is_one_shell))
    starts, runs, own = solid.vertices[ends[sharp, 0]], np.diff(solid.vertices[ends[sharp]], axis=1)[:, 0], own[sharp]
    lengths = np.linalg.norm(runs, axis=1)
    spacing = max(spacing, float(lengths.sum()) / most)
    counts = np.ceil(lengths / spacing).astype(int) + 1
    edge = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts, counts)) / (counts - 1)[edge]
    margin = np.minimum(inset / lengths, 0.5)[edge]
    inward = inset * np.cross(own, runs / lengths[:, None])
    points = (starts + inward)[edge] + np.clip(shares, margin, 1 - margin)[:, None] * runs[edge]
    # At a corner, the edges that leave a vertex do not cancel.
    pulls = np.zeros_like(solid.vertices)
    for end, sign in ((0, 1), (1, -1)):
        np.add.at(pulls, ends[sharp, end], sign * runs / lengths[:, None])
    pointed = np.linalg.norm(pulls, axis=1)[ends[sharp]] > 0.45
    corners = np.where(shares == 0, pointed[edge, 0], (shares == 1) & pointed[edge, 1])
    first = np.argsort(-np.abs(shares - 0.5) - corners, kind="stable")
    return _thinned(np.column_stack([points, own[edge], corners])[first], 0.7 * spacing, inset > 0)


def _thinned(rows: Array, spacing: float, by_side: bool) -> Array:
    """The first row in each cell of a grid; `by_side` keeps one for each way that they face."""
    keys = np.floor(rows[:, :3] / spacing).astype(np.int64) @ np.array([1, 1 << 19, 1 << 38])
    if by_side:
        axis = np.abs(rows[:, FACING:CORNER]).argmax(axis=1)
        keys = 6 * keys + 2 * axis + (rows[np.arange(len(rows)), FACING + axis] > 0)
    return rows[np.unique(keys, return_index=True)[1]]
