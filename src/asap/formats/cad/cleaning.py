"""Turn stored triangles into a welded mesh that faces outward."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.scene import Mesh
from asap.formats.cad.shells import one_sided
from asap.formats.cad.topology import is_closed
from asap.formats.cad.winding import area_vectors, face_outward, make_consistent

# As shares of the mesh's longest side.
_WELD_DISTANCE = 1e-8
_FLAT_HEIGHT = 1e-12

_MENDING_ROUNDS = 16


class CleanMesh(NamedTuple):
    vertices: Array
    faces: Array  # empty where nothing has any area
    closed: bool


_cleaned: WeakKeyDictionary[Mesh, CleanMesh] = WeakKeyDictionary()


def clean(mesh: Mesh) -> CleanMesh:
    """Each mesh is cleaned once, however many instances it has."""
    if mesh not in _cleaned:
        _cleaned[mesh] = _clean(mesh)
    return _cleaned[mesh]


def _clean(mesh: Mesh) -> CleanMesh:
    vertices, faces = _drop_unused(mesh.vertices.astype(np.float64), mesh.faces.astype(np.int64))
    size = float(np.ptp(vertices, axis=0).max()) if len(faces) else 0.0
    if size < 1e-30:
        return CleanMesh(vertices[:0], faces[:0], False)
    faces = _first_coincident(vertices, size * _WELD_DISTANCE)[faces]
    faces = faces[(faces != faces[:, [1, 2, 0]]).all(axis=1)]
    closed = is_closed(faces)
    if not closed:
        faces = make_consistent(vertices, faces)
        closed = is_closed(faces)
    if closed and len(faces):
        faces = one_sided(vertices, faces)
    vertices, faces = _drop_unused(vertices, _remove_flat_faces(vertices, faces, _FLAT_HEIGHT * size**2))
    if len(faces):
        faces = face_outward(vertices, faces, closed)
    return CleanMesh(vertices, faces, closed)


def _drop_unused(vertices: Array, faces: Array) -> tuple[Array, Array]:
    used = np.zeros(len(vertices), bool)
    used[faces] = True
    if used.all():
        return vertices, faces
    return vertices[used], (np.cumsum(used, dtype=np.int64) - 1)[faces]


def _first_coincident(vertices: Array, distance: float) -> Array:
    """For each vertex, the first one in the same cell of a fine grid."""
    cells = np.rint((vertices - vertices.min(axis=0)) / distance).astype(np.int64)
    column, height = cells[:, 0] << 32 | cells[:, 1], cells[:, 2]
    order = np.lexsort((height, column))
    opens_cell = (np.diff(column[order], prepend=-1) != 0) | (np.diff(height[order], prepend=-1) != 0)
    first = np.empty(len(vertices), np.int64)
    first[order] = order[opens_cell][np.cumsum(opens_cell) - 1]
    return first


def _remove_flat_faces(vertices: Array, faces: Array, least_area: float) -> Array:
    """Remove faces whose corners lie in a line, without opening a crack where they were."""
    for attempt in range(_MENDING_ROUNDS + 1):
        areas = area_vectors(vertices, faces)
        flat = np.einsum("ij,ij->i", areas, areas) <= least_area**2
        if not flat.any() or attempt == _MENDING_ROUNDS or not _flip_long_edges(vertices, faces, flat):
            break
    return faces[~flat]


def _flip_long_edges(vertices: Array, faces: Array, flat: Array) -> bool:
    """In place, split each flat face's neighbour at the flat face's middle corner. True if any changed."""
    near = np.zeros(len(vertices), bool)
    near[faces[flat]] = True
    nearby = np.flatnonzero(near[faces].sum(axis=1) >= 2)
    across = {
        (corners[k - 2], corners[k - 1]): (face, corners[k])
        for face, corners in zip(nearby.tolist(), faces[nearby].tolist())
        for k in range(3)
    }
    slivers = faces[flat]
    longest = np.linalg.norm(vertices[slivers[:, [1, 2, 0]]] - vertices[slivers], axis=2).argmax(axis=1)
    changed: set[int] = set()
    for face, corners, k in zip(np.flatnonzero(flat).tolist(), slivers.tolist(), longest.tolist()):
        start, end, middle = corners[k], corners[k - 2], corners[k - 1]
        neighbour, apex = across.get((end, start), (face, middle))
        if apex != middle and not flat[neighbour] and neighbour not in changed:
            faces[face], faces[neighbour] = (middle, start, apex), (end, middle, apex)
            changed.add(neighbour)
    return bool(changed)
