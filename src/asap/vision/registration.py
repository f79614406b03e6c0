"""Sliding and turning a part on the bench until its surface meets the points that were seen."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import about_z, apply, translation
from asap.geometry.solid import Solid
from asap.model.assembly import Part
from asap.vision.clouds import require_open3d

_SHIFTS = np.arange(-0.009, 0.0091, 0.003)  # tried first, since a thin wall can be matched to its neighbour
_TURNS = np.radians(np.arange(-9, 9.1, 3))
_COARSE_POINTS, _FINE_POINTS, _STARTS, _ROUNDS = 200, 20_000, 3, 40
# The spread of x, y, z and heading before anything is seen. The height is known, but for the camera's own error.
_PRIOR = np.array([0.01, 0.01, 0.001, 0.2])
_MAX_HEIGHT_ERROR = 0.001
_OUTLIER = 4.0  # times the noise
_UPWARD, _LEVEL = 0.2, 0.8  # the upward share of a face's normal, and of a point's


class Surface:
    """A part as it should lie, in a frame with the cell's axes and its origin under the centre of mass."""

    def __init__(self, shape: Part, cell_from_assembly: Array) -> None:
        open3d, solid = require_open3d(), Solid(shape)
        vertices = apply(cell_from_assembly, shape.vertices)
        self.origin = np.append(apply(cell_from_assembly, solid.bulk.centre)[:2], vertices[:, 2].min())
        self.vertices = vertices - self.origin
        self.low, self.high = self.vertices.min(axis=0), self.vertices.max(axis=0)
        self._tensor = lambda values: open3d.core.Tensor(np.ascontiguousarray(values, dtype=np.float32))
        upward = solid.area_vectors @ cell_from_assembly[2, :3] > _UPWARD * solid.areas
        self._whole, self._tops = (open3d.t.geometry.RaycastingScene(nthreads=1) for _ in range(2))
        for scene, faces in ((self._whole, shape.faces), (self._tops, shape.faces[upward | ~upward.any()])):
            scene.add_triangles(self._tensor(self.vertices), open3d.core.Tensor(faces.astype(np.uint32)))
        samples, slack = apply(cell_from_assembly, solid.samples) - self.origin, 0.01 * float(self.high[:2].max())
        turned = np.vstack([apply(about_z(angle), samples) for angle in (0.3, 1.0, 2.3)])
        self.is_round = bool(self.distances(turned).max() <= slack)

    def offsets(self, points: Array, level: Array | bool = False) -> tuple[Array, Array]:
        """To each point from the nearest point of the surface, and the normal there.

        A `level` point is matched only with faces that look up.
        """
        offsets, normals, level = points.copy(), np.empty_like(points), np.broadcast_to(level, len(points))
        for scene, chosen in ((self._whole, ~level), (self._tops, level)):
            if chosen.any():
                nearest = scene.compute_closest_points(self._tensor(points[chosen]), nthreads=1)
                offsets[chosen] -= nearest["points"].numpy()
                normals[chosen] = nearest["primitive_normals"].numpy()
        return offsets, np.nan_to_num(normals)

    def distances(self, points: Array, level: Array | bool = False) -> Array:
        return np.linalg.norm(self.offsets(points, level)[0], axis=1)

    def heights(self, places: Array) -> Array:
        """Of the top surface over each (x, y); minus infinity beside the part."""
        rays = np.tile([0.0, 0.0, self.high[2] + 0.01, 0.0, 0.0, -1.0], (len(places), 1))
        rays[:, :2] = places
        return self.high[2] + 0.01 - self._whole.cast_rays(self._tensor(rays), nthreads=1)["t_hit"].numpy()


def displacement(state: Array) -> Array:
    """The transform of (x, y, z, heading)."""
    return translation(state[:3]) @ about_z(state[3])


def register(surface: Surface, points: Array, noise: float) -> Array:
    """The (x, y, z, heading) at which the surface fits points that are given in its frame.

    The search stays near the planned pose, so of a symmetric part's equal poses it finds the nearest.
    """
    chosen = np.random.default_rng(0).permutation(len(points))[:_FINE_POINTS]
    seen = points[chosen], _are_level(points, noise)[chosen]
    few, some = ((seen[0][:count], seen[1][:count]) for count in (_COARSE_POINTS, 5 * _COARSE_POINTS))
    grid = np.array(list(product(_SHIFTS, _SHIFTS, [0.0], [0.0] if surface.is_round else _TURNS)))
    starts = grid[np.argsort(_costs(surface, *few, grid, 2 * noise + 0.002), kind="stable")[:_STARTS]]
    tries = np.array([_descend(surface, *some, start, noise + 0.001) for start in starts])
    return _descend(surface, *seen, tries[_costs(surface, *some, tries, noise).argmin()], noise)


def _are_level(points: Array, noise: float) -> Array:
    """Which points lie on something that faces up. Noise would otherwise pass them off as a wall that is not seen."""
    open3d = require_open3d()
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
    cloud.estimate_normals(open3d.geometry.KDTreeSearchParamHybrid(radius=max(4 * noise, 0.004), max_nn=100))
    return np.abs(np.asarray(cloud.normals)[:, 2]) > _LEVEL


def seen_from(state: Array, points: Array) -> Array:
    """Points in the frame of the displaced part."""
    return (points - state[:3]) @ about_z(state[3])[:3, :3]


def _costs(surface: Surface, points: Array, level: Array, states: Array, noise: float) -> Array:
    distances = surface.distances(
        np.vstack([seen_from(state, points) for state in states]), np.tile(level, len(states))
    )
    squares = np.minimum((distances / noise) ** 2, 9.0).reshape(len(states), -1)
    return squares.sum(axis=1) + ((states / _PRIOR) ** 2).sum(axis=1)


def _descend(surface: Surface, points: Array, level: Array, state: Array, noise: float) -> Array:
    """Iterative closest points on the exact mesh, by Gauss-Newton with robust weights."""
    prior = np.diag(1 / _PRIOR**2)
    for _ in range(_ROUNDS):
        offsets, normals = np.array(surface.offsets(seen_from(state, points), level)) @ about_z(state[3])[:3, :3].T
        weights = np.maximum(1 - (offsets**2).sum(axis=1) / (_OUTLIER * noise) ** 2, 0.0) ** 2 / noise**2
        # A point is off along its face's normal, and also sideways if it overhangs the face's edge.
        heights = (offsets * normals).sum(axis=1)
        overhangs = offsets - heights[:, None] * normals
        lengths = np.linalg.norm(overhangs, axis=1)
        directions = np.array([normals, overhangs / np.maximum(lengths, 1e-5)[:, None]])
        turning = np.cross(points - state[:3], directions)[..., 2:] * (not surface.is_round)
        rows = np.concatenate([directions, turning], axis=2).reshape(-1, 4)
        weighted = rows.T * np.tile(weights, 2)
        step = np.linalg.solve(weighted @ rows + prior, weighted @ np.append(heights, lengths) - prior @ state)
        state = state + step
        state[2] = min(max(state[2], -_MAX_HEIGHT_ERROR), _MAX_HEIGHT_ERROR)
        if math.hypot(step[0], step[1], step[3] * surface.high[:2].max()) < 2e-6:
            break
    return state
