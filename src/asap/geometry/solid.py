"""A part with everything that is derived from its mesh alone, each computed on first use."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.parallel import lazy
from asap.formats.cad.topology import shell_of_face
from asap.geometry.axes import dominant_axes
from asap.geometry.bvh import Tree, build_tree, depths_and_feet
from asap.geometry.facets import Facets, find_facets
from asap.geometry.hulls import hull_corners
from asap.model.assembly import Part
from asap.model.cache import NO_CACHE, Cache

_SAMPLES = 1200
_CLIMBERS = 8


@dataclass(frozen=True, eq=False)
class MassProperties:
    """Mass properties at unit density."""

    volume: float
    centre: Array
    inertia: Array  # about the centre


class Solid:
    def __init__(self, part: Part, cache: Cache = NO_CACHE) -> None:
        self._cache = cache
        self.name, self.vertices, self.faces = part.name, part.vertices, part.faces
        self.low, self.high = part.bounds

    @lazy
    def digest(self) -> bytes:
        """Stands for the mesh in the cache's keys."""
        return digest_of(self.vertices) + digest_of(self.faces)

    @property
    def corners(self) -> Array:
        return self.vertices[self.faces]

    @lazy
    def tree(self) -> Tree:
        return build_tree(self.corners)

    @lazy
    def diagonal(self) -> float:
        return float(np.linalg.norm(self.high - self.low))

    @lazy
    def area_vectors(self) -> Array:
        corners = self.corners
        return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2

    @lazy
    def areas(self) -> Array:
        return np.linalg.norm(self.area_vectors, axis=1)

    @lazy
    def hull(self) -> Array:
        """The corners of the convex hull."""
        return self.vertices[self.hull_corners]

    @lazy
    def hull_corners(self) -> Array:
        return self._cache.recall(lambda: ("hull", self.digest), lambda: [hull_corners(self.vertices)])[0]

    @lazy
    def bulk(self) -> MassProperties:
        corners = self.corners
        centres = (corners[:, 0] + corners[:, 1] + corners[:, 2]) / 3
        middle = self.areas @ centres / self.areas.sum()
        corners, centres = corners - middle, centres - middle
        cones = np.einsum("ij,ij->i", centres, self.area_vectors) / 3
        volume, least = float(cones.sum()), float(self.areas.sum()) * self.diagonal * 1e-5
        offset = 0.75 * cones @ centres / max(volume, least)
        if volume < least or (middle + offset < self.low).any() or (middle + offset > self.high).any():
            # Too open to enclose anything: weigh it as a thin shell.
            volume, offset = 100 * least, np.zeros(3)
            second = (centres.T * self.areas) @ centres * volume / self.areas.sum()
        else:
            second = 9 * (centres.T * cones) @ centres + sum(
                (corners[:, k].T * cones) @ corners[:, k] for k in range(3)
            )
            second = second / 20 - volume * np.outer(offset, offset)
        return MassProperties(volume, middle + offset, np.trace(second) * np.eye(3) - second)

    @lazy
    def thickness(self) -> float:
        """The mean wall thickness."""
        return 2 * self.bulk.volume / float(self.areas.sum())

    def sample_surface(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points spread evenly by area, and their normals."""
        total = np.cumsum(self.areas)
        faces = np.searchsorted(total, (np.arange(count) + rng.random(count)) / count * total[-1])
        points = np.einsum("ij,ijk->ik", rng.dirichlet(np.ones(3), count), self.vertices[self.faces[faces]])
        return points, self.area_vectors[faces] / self.areas[faces, None]

    @lazy
    def samples(self) -> Array:
        """Surface points, by area and by triangle, so that large faces and small features both get some.

        They are fixed by the mesh, so planning and checking agree.
        """
        rng = np.random.default_rng(0)
        corners = self.vertices[rng.permutation(self.faces)[:_SAMPLES]]
        by_triangle = np.vstack([corners.mean(axis=1), (corners[:, 0] + corners[:, 1]) / 2])
        return np.vstack(
            [self.sample_surface(_SAMPLES, rng)[0], by_triangle, rng.permutation(self.vertices)[: _SAMPLES // 2]]
        )

    def depth_of(self, other: Solid, floor: float) -> float:
        """How deep the other's surface lies inside this solid; 0 if under `floor`."""
        points = other.samples[((other.samples > self.low + floor) & (other.samples < self.high - floor)).all(axis=1)]
        depths = depths_and_feet(self.tree, points, floor, inside_only=True)[0]
        if 0 < (depths > 0).sum() < _CLIMBERS and not (self.is_closed and self.is_one_shell):
            depths = depths_and_feet(self.tree, points, floor)[0]  # the nearest of those outside climb too
        rng = np.random.default_rng(0)
        for spread in (2.0, 0.7, 0.2):  # climb from the deepest samples
            if depths.max(initial=0.0) <= 0:
                return 0.0
            best = np.argsort(-depths)[:_CLIMBERS]
            tries = points[best, None] + spread * depths[best[0]] * rng.normal(size=(len(best), _CLIMBERS, 3))
            points = np.vstack([points[best], depths_and_feet(other.tree, tries.reshape(-1, 3), np.inf)[1]])
            depths = depths_and_feet(self.tree, points, floor)[0]
        return float(depths.max())

    @lazy
    def edges(self) -> tuple[Array, Array]:
        """The two vertices of each side of each face, and the side that it shares an edge with, or -1."""
        ends = np.stack([self.faces, np.roll(self.faces, -1, axis=1)], axis=2).reshape(-1, 2)
        keys = ends.min(axis=1) * len(self.vertices) + ends.max(axis=1)
        order, twins = np.argsort(keys, kind="stable"), np.full(len(ends), -1)
        shared = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
        twins[order[shared]], twins[order[shared + 1]] = order[shared + 1], order[shared]
        return ends, twins

    @lazy
    def facets(self) -> Facets:
        return find_facets(self.vertices, self.area_vectors, self.edges)

    @lazy
    def enclosed(self) -> float:
        """The volume that the faces enclose; negative if they look inward."""
        centres = self.corners.mean(axis=1)
        return float(np.einsum("ij,ij->", centres - self.areas @ centres / self.areas.sum(), self.area_vectors)) / 3

    @lazy
    def is_closed(self) -> bool:
        return bool((self.edges[1] >= 0).all())

    @lazy
    def is_one_shell(self) -> bool:
        """Whether the faces hang together and agree on which side is out."""
        ends, twins = self.edges
        if (ends[twins, 0] != ends[:, 1])[twins >= 0].any() or self.enclosed < 0:
            return False
        return not shell_of_face(self.faces).any()

    @lazy
    def axes(self) -> Array:
        """Unit axes along which the shape could slide: its main creases, then its main flat faces."""
        return self._cache.recall(lambda: ("axes", self.digest), lambda: [self._find_axes()])[0]

    def _find_axes(self) -> Array:
        normals = self.area_vectors / np.maximum(self.areas[:, None], 1e-300)
        ends, twins = self.edges
        other = np.flatnonzero((twins >= 0) & (twins < np.arange(len(twins))))
        one = twins[other]
        bend = np.minimum(np.linalg.norm(normals[one // 3] - normals[other // 3], axis=1), 0.5)
        creases = (self.vertices[ends[one, 0]] - self.vertices[ends[one, 1]])[bend > 0.01]
        along = dominant_axes(creases, np.linalg.norm(creases, axis=1) * bend[bend > 0.01], 6)
        both = np.vstack([along, dominant_axes(normals, self.areas, 6)])
        return both[~np.triu(np.abs(both @ both.T) > 1 - 1e-7, 1).any(axis=0)]


def digest_of(array: Array) -> bytes:
    return hashlib.sha256(array.data).digest()
