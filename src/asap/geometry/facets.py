"""What a mesh's facets say of the curved surface that they stand for."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array

_FLAT, _CREASE = 0.005, math.radians(40)  # two faces that meet at an angle between these are facets of one curve
_FEWEST_EDGES = 6  # that make a curve; fewer are a chamfer or a ridge


@dataclass(frozen=True, eq=False)
class Facets:
    """The edges between the facets of curved surfaces, the coarsest first."""

    ends: Array  # (n, 2) vertices
    errors: Array  # how far the facets beside each lie from the true surface

    def error(self, among: Array | slice = slice(None)) -> float:
        """The tessellation's error at these edges; 0 if they make no curve."""
        errors = self.errors[among]
        return float(errors[_FEWEST_EDGES - 1]) if len(errors) >= _FEWEST_EDGES else 0.0

    def error_near(self, vertices: Array, centre: Array, radius: float) -> float:
        starts = vertices[self.ends[:, 0]] - centre
        runs = vertices[self.ends[:, 1]] - centre - starts
        shares = np.clip(-np.einsum("ij,ij->i", starts, runs) / np.einsum("ij,ij->i", runs, runs), 0, 1)
        return self.error(np.linalg.norm(starts + shares[:, None] * runs, axis=1) <= radius)


def find_facets(vertices: Array, area_vectors: Array, edges: tuple[Array, Array]) -> Facets:
    ends, twins = edges
    areas = np.linalg.norm(area_vectors, axis=1)
    normals = area_vectors / np.maximum(areas[:, None], 1e-300)
    sides = np.flatnonzero((twins >= 0) & (twins < np.arange(len(twins))))
    one, other = sides // 3, twins[sides] // 3
    bends = np.linalg.norm(normals[one] - normals[other], axis=1)
    curved = (bends > _FLAT) & (bends < _CREASE)
    ends = ends[sides[curved]]
    lengths = np.linalg.norm(vertices[ends[:, 0]] - vertices[ends[:, 1]], axis=1)
    chords = 2 * np.minimum(areas[one], areas[other])[curved] / lengths
    errors = chords * bends[curved] / 8  # the sagitta of an arc
    order = np.argsort(-errors, kind="stable")
    return Facets(ends[order], errors[order])
