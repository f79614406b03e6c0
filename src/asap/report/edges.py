"""The edges that a line drawing of a mesh shows."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.topology import border_edges, directed_edges, edge_pairs
from asap.formats.cad.winding import area_vectors

_CREASE = np.cos(np.radians(32))


def sharp_edges(vertices: Array, faces: Array) -> Array:
    """Creases and the borders of holes, as pairs of vertex indices."""
    normals = area_vectors(vertices, faces)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    edge, twin = edge_pairs(faces)
    creases = edge[(normals[edge // 3] * normals[twin // 3]).sum(axis=1) < _CREASE]
    return np.column_stack(directed_edges(faces))[np.concatenate([creases, border_edges(faces)])]
