"""Planar products: outlines in one plane, all drawn out to the same thickness."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.geometry.scene import Scene
from asap.geometry.solid import Solid

_UNITS = 1000.0  # to the product's longest side; the polygon library rounds to a fixed grid


@dataclass(frozen=True, eq=False)
class Outlines:
    plane: Array  # its two axes in the assembly frame, as rows
    _sections: list[Any]
    _scale: float

    def loops(self, parts: Iterable[int], inset: float) -> list[Array]:
        """The parts' joint outline, moved inward. The material is on each loop's left."""
        from manifold3d import CrossSection, JoinType, OpType

        whole = CrossSection.batch_boolean([self._sections[part] for part in sorted(parts)], OpType.Add)
        shrunk = whole.offset(-inset * self._scale, JoinType.Miter, 4.0).simplify(0.1 * inset * self._scale)
        return [np.array(loop) / self._scale for loop in shrunk.to_polygons()]


def outlines_of(scene: Scene) -> Outlines | None:
    """None unless the product is planar."""
    from manifold3d import CrossSection

    points, scale = scene.hull_points(scene.everything), _UNITS / scene.size
    axes = np.vstack([max(scene.solids, key=lambda solid: solid.diagonal).axes[:3], np.eye(3)])
    frame = upright(axes[np.ptp(points @ axes.T, axis=0).argmin()])[:3, :3]
    levels = np.array([(points @ frame[2]).min(), (points @ frame[2]).max()])
    lids = [_lid(solid, frame, levels, 0.1 * scene.tolerance) for solid in scene.solids]
    if any(lid is None for lid in lids):
        return None
    return Outlines(frame[:2], [CrossSection([*(lid * scale)]) for lid in lids if lid is not None], scale)


def _lid(solid: Solid, frame: Array, levels: Array, flatness: float) -> Array | None:
    """The triangles of the top, in the plane; None unless the solid is a prism between these levels."""
    corners = (solid.vertices @ frame.T)[solid.faces]
    at_level = np.abs(corners[..., 2, None] - levels) <= flatness
    bottom, top = at_level.all(axis=1).T
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    leaning = np.abs(normals[:, 2]) * (levels[1] - levels[0]) > flatness * np.linalg.norm(normals, axis=1) + 1e-30
    return corners[top, :, :2] if top.any() and bottom.any() and not (leaning & ~top & ~bottom).any() else None


def convex_pieces(loops: list[Array], most_corners: int) -> list[Array]:
    """Triangles, joined wherever two make a convex piece."""
    from manifold3d import triangulate

    points = np.vstack([np.empty((0, 2)), *loops])
    pieces = dict(enumerate(np.array(triangulate(loops)).tolist() if loops else []))
    owner = {(piece[k - 1], piece[k]): number for number, piece in pieces.items() for k in range(3)}
    for a, b in [edge for edge in owner if edge[0] < edge[1] and edge[::-1] in owner]:
        first, second = pieces[owner[a, b]], pieces[owner[b, a]]
        i, j = first.index(b), second.index(a)
        joined = first[i:] + first[:i] + (second[j:] + second[:j])[1:-1]
        sides = np.roll(points[joined], -1, axis=0) - points[joined]
        turns = sides[:, 0] * np.roll(sides[:, 1], -1) - sides[:, 1] * np.roll(sides[:, 0], -1)
        if len(joined) <= most_corners and (turns >= 0).all():
            del pieces[owner[b, a]]
            pieces[number := owner[a, b]] = joined
            owner |= {(joined[k - 1], joined[k]): number for k in range(len(joined))}
    return [points[piece] for piece in pieces.values()]


def signed_area(outline: Array) -> float:
    x, y = (outline - outline[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
