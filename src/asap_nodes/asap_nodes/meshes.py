"""Mesh files for Gazebo and RViz."""

from __future__ import annotations

import colorsys

import numpy as np

from asap.model.assembly import Array

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def stl(corners: Array) -> bytes:
    """Binary STL of triangles given as (n, 3, 3)."""
    facets = np.zeros(len(corners), dtype=_FACET)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    facets["corners"] = corners
    return bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes()


def part_colour(index: int) -> tuple[float, float, float]:
    return colorsys.hsv_to_rgb((0.08 + 0.382 * index) % 1, 0.7, 0.95)
