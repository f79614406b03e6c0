"""Sort the faces of a mesh into the shells that bound its material, even where those touch."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.topology import component_labels, directed_edges, is_closed
from asap.formats.cad.winding import area_vectors

_TIE = 0.01  # rad: faces that leave an edge this close together lie against each other
_NO_VOLUME = 1e-6  # of the cube on the mesh's longest side


def one_sided(vertices: Array, faces: Array) -> Array:
    """The outward faces of a closed mesh that has a back to each. A true sheet keeps both its sides."""
    volumes = np.einsum("ij,ij->i", vertices[faces[:, 0]] - vertices[0], area_vectors(vertices, faces)) / 3
    least = _NO_VOLUME * np.ptp(vertices, axis=0).max() ** 3
    if abs(volumes.sum()) > least:
        return faces
    piece = pieces(vertices, faces, np.zeros(len(faces), np.int64))
    piece_volumes = np.bincount(piece, volumes)
    kept = faces[piece_volumes[piece] >= -least]
    return kept if piece_volumes.max() > least and is_closed(kept) else faces


def numbered(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1]


def pieces(vertices: Array, faces: Array, run_of_face: Array) -> Array:
    """Numbers from 0, equal for faces that bound the same material along a chain of edges within one run."""
    starts, ends = directed_edges(faces)
    low, high, run = np.minimum(starts, ends), np.maximum(starts, ends), np.repeat(run_of_face, 3)
    keys = low << 32 | high
    order = np.lexsort((keys, run))
    opens_edge = (np.diff(keys[order], prepend=-1) != 0) | (np.diff(run[order], prepend=-1) != 0)
    edge, firsts = np.cumsum(opens_edge) - 1, np.flatnonzero(opens_edge)
    # Going round an edge, material begins at a face that runs it backward and ends at the next face.
    crowded = np.bincount(edge)[edge] > 2
    uses = order[crowded]
    apexes = faces[:, [2, 0, 1]].ravel()[uses]
    angles = _angles(vertices[high[uses]] - vertices[low[uses]], vertices[apexes] - vertices[low[uses]])
    angles = (angles + np.where(starts[uses] > ends[uses], _TIE, -_TIE)) % (2 * np.pi)
    order[crowded] = uses[np.lexsort((angles, edge[crowded]))]
    following = np.arange(1, len(order) + 1)
    following[np.append(firsts[1:], len(order)) - 1] = firsts
    begins = (starts > ends)[order]
    muddled = np.bincount(edge, begins == begins[following]) > 0
    linked = begins | muddled[edge]
    return numbered(component_labels(len(faces), order[linked] // 3, order[following[linked]] // 3))


def _angles(axes: Array, spokes: Array) -> Array:
    axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    across = np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)])
    return np.arctan2((spokes * np.cross(axes, across)).sum(axis=1), (spokes * across).sum(axis=1))
