"""What solids cover when seen from above. Lengths are in millimetres."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
from manifold3d import CrossSection, JoinType, OpType

from asap.core.arrays import Array
from asap.geometry.bvh import build_tree, cast_rays
from asap.geometry.outlines import signed_area
from asap.report.edges import sharp_edges

_FINE = 0.005  # how far a simplified outline may stray
_STRIDE, _HAIR = 0.5, 0.05


def shadow(triangles: Array, below: float = math.inf) -> CrossSection:
    """Of what lies lower than `below`. It has no holes: a sheet could not hold an island."""
    low = triangles[..., 2] <= below
    pieces = [*triangles[low.all(axis=1)][..., :2]]
    pieces += [_lower_piece(triangle, below) for triangle in triangles[low.any(axis=1) & ~low.all(axis=1)]]
    areas = [signed_area(piece) for piece in pieces]
    covered = CrossSection([piece[:: 1 if area > 0 else -1].copy() for piece, area in zip(pieces, areas) if area])
    if pieces and covered.area() < _HAIR:  # an open mesh may have only walls down there
        covered = CrossSection.hull_points(np.vstack(pieces))
    return filled(grown(grown(covered, _HAIR), -_HAIR))  # closes the cracks that rounding leaves between triangles


def filled(shape: CrossSection) -> CrossSection:
    return CrossSection([outline for outline in outlines(shape) if signed_area(outline) > 0])


def grown(shape: CrossSection, distance: float) -> CrossSection:
    """Corners stay sharp, so growing and shrinking undo each other."""
    return shape.offset(distance, JoinType.Miter, 4.0).simplify(_FINE)


def united(shapes: Iterable[CrossSection]) -> CrossSection:
    return CrossSection.batch_boolean(list(shapes), OpType.Add)


def outlines(shape: CrossSection) -> list[Array]:
    return [np.array(outline) for outline in shape.to_polygons()]


def top_view(vertices: Array, faces: Array) -> Iterator[Array]:
    """The stretches of sharp edges that show from above. They tell which way round a part lies."""
    tree, drawn = build_tree(vertices[faces]), set[bytes]()
    for start, end in vertices[sharp_edges(vertices, faces)]:
        count = math.ceil(math.dist(start[:2], end[:2]) / _STRIDE - _HAIR)
        ends = np.linspace(start, end, count + 1)
        middles = (ends[1:] + ends[:-1]) / 2 + (0, 0, _HAIR)
        seen = np.isinf(cast_rays(tree, middles, np.array([1e-4, 2e-4, 1.0]))[0])
        for first, last in np.flatnonzero(np.diff(seen, prepend=False, append=False)).reshape(-1, 2):
            stretch = ends[[first, last], :2]
            if (key := np.rint(np.array(sorted(stretch.round(1).tolist())) * 10).astype(int).tobytes()) not in drawn:
                drawn.add(key)
                yield stretch


def _lower_piece(triangle: Array, level: float) -> Array:
    corners = []
    for start, end in zip(triangle, np.roll(triangle, -1, axis=0)):
        if start[2] <= level:
            corners.append(start)
        if (start[2] <= level) != (end[2] <= level):
            corners.append(start + (end - start) * (level - start[2]) / (end[2] - start[2]))
    return np.array(corners)[:, :2]
