"""Make faces run anticlockwise seen from outside."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.topology import component_labels, edge_pairs, shell_of_face

_ENCLOSURE_SAMPLES = 8


def area_vectors(vertices: Array, faces: Array) -> Array:
    a, b, c = vertices.take(faces.T, axis=0)
    return np.cross(b - a, c - a) / 2


def make_consistent(vertices: Array, faces: Array) -> Array:
    """Wind each patch like the greater part of its area. A one-sided patch stays as it is."""
    edge, twin = edge_pairs(faces)
    clash = faces.ravel()[edge] == faces.ravel()[twin]
    if not clash.any():
        return faces
    # Node f is face f as it is, and node f + count is that face flipped. Links join nodes that agree.
    count = len(faces)
    face, neighbour = edge // 3, twin // 3
    labels = component_labels(
        2 * count,
        np.concatenate([face, face + count]),
        np.concatenate([neighbour + count * clash, neighbour + count * ~clash]),
    )
    kept, flipped = labels[:count], labels[count:]
    area = np.bincount(kept, np.linalg.norm(area_vectors(vertices, faces), axis=1), 2 * count)
    return _flip(faces, (area[flipped] > area[kept]) | ((area[flipped] == area[kept]) & (flipped < kept)))


def face_outward(vertices: Array, faces: Array, closed: bool) -> Array:
    """Flip each body that is inside out, together with its cavities."""
    vertices = vertices - (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    areas = area_vectors(vertices, faces)
    volumes = np.einsum("ij,ij->i", vertices[faces[:, 0]], areas) / 3
    if not closed:
        # An open mesh's volume depends on the origin, by up to this much.
        doubt = np.abs(areas.sum(axis=0)) @ vertices.max(axis=0) / 3
        return _flip(faces, np.full(len(faces), volumes.sum() < -doubt))
    shell = shell_of_face(faces)
    shell_volumes = np.bincount(shell, volumes)
    inverted = shell_volumes < 0
    if inverted.all() or not inverted.any():
        return _flip(faces, inverted[shell])
    return _flip(faces, inverted[_outermost_shells(vertices[faces], shell, shell_volumes)][shell])


def _flip(faces: Array, chosen: Array) -> Array:
    return np.where(chosen[:, None], faces[:, ::-1], faces) if chosen.any() else faces


def _outermost_shells(triangles: Array, shell: Array, shell_volumes: Array) -> Array:
    """For each shell, the largest that encloses it, or else itself."""
    surfaces = np.split(triangles[np.argsort(shell, kind="stable")], np.cumsum(np.bincount(shell))[:-1])
    low = np.array([surface.min(axis=(0, 1)) for surface in surfaces])
    high = np.array([surface.max(axis=(0, 1)) for surface in surfaces])
    outermost = np.arange(len(surfaces))
    bodies = np.empty(0, np.int64)
    for inner in np.argsort(-np.abs(shell_volumes), kind="stable"):
        around = bodies[((low[bodies] <= low[inner]) & (high[bodies] >= high[inner])).all(axis=1)]
        outermost[inner] = next((outer for outer in around if encloses(surfaces[outer], surfaces[inner])), inner)
        if outermost[inner] == inner:
            bodies = np.append(bodies, inner)
    return outermost


def encloses(outer: Array, inner: Array) -> bool:
    samples = inner[np.linspace(0, len(inner) - 1, _ENCLOSURE_SAMPLES).astype(int)].mean(axis=1)
    return all(abs(_winding_number(outer - point)) > 0.5 for point in samples)


def _winding_number(triangles: Array) -> float:
    """How often the triangles wrap the origin: their solid angles, over that of a sphere."""
    a, b, c = triangles.transpose(1, 0, 2)
    length_a, length_b, length_c = np.linalg.norm(triangles, axis=2).T
    sines = (a * np.cross(b, c)).sum(axis=1)
    cosines = length_a * length_b * length_c
    cosines += (a * b).sum(axis=1) * length_c + (b * c).sum(axis=1) * length_a + (c * a).sum(axis=1) * length_b
    return float(np.arctan2(sines, cosines).sum() / (2 * np.pi))
