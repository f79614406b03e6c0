"""Tell apart the bodies of a mesh that holds a whole product."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.cleaning import clean
from asap.formats.cad.scene import Mesh, submesh
from asap.formats.cad.shells import numbered, pieces
from asap.formats.cad.topology import border_edges, closed_runs, component_labels
from asap.formats.cad.winding import area_vectors, encloses

_CRACK = 1e-4  # of the mesh's longest side
_MOST_OPEN_PIECES = 2000  # more than that is one shattered surface


def split_mesh(stored: Mesh, deadline: Deadline) -> list[Mesh]:
    """Each body with its cavities, in file order. Bodies may touch, even corner to corner."""
    vertices, faces, _ = clean(stored)
    if not len(faces):
        return [stored]
    piece = _join_cracked(vertices, faces, pieces(vertices, faces, closed_runs(faces)))
    limits.NODES.check(piece.max() + 1)
    shells = np.split(faces[np.argsort(piece, kind="stable")], np.cumsum(np.bincount(piece))[:-1])
    bodies = _with_cavities(vertices, shells, deadline)
    limits.PARTS.check(len(bodies))
    return [submesh(vertices, body) for body in bodies] if len(bodies) > 1 else [stored]


def _join_cracked(vertices: Array, faces: Array, piece: Array) -> Array:
    """Open pieces whose borders meet are one surface with cracks in it."""
    apart = numbered((piece[:, None] * len(vertices) + faces).ravel()).reshape(-1, 3)
    border = border_edges(apart)
    corners, owner = faces.ravel()[border], piece[border // 3]
    count = int(piece.max()) + 1
    labels = component_labels(count + len(vertices), owner, count + corners)[:count]
    groups, group = np.unique(labels[owner], return_inverse=True)
    if len(groups) > _MOST_OPEN_PIECES:
        first, second = groups[:-1], groups[1:]
    else:
        low, high = np.full((len(groups), 3), np.inf), np.full((len(groups), 3), -np.inf)
        np.minimum.at(low, group, vertices[corners])
        np.maximum.at(high, group, vertices[corners])
        near = (low[:, None] <= high + _CRACK * np.ptp(vertices, axis=0).max()).all(axis=2)
        first, second = groups[np.argwhere(near & near.T).T]
    return numbered(component_labels(count, first, second)[labels][piece])


def _with_cavities(vertices: Array, shells: list[Array], deadline: Deadline) -> list[Array]:
    """A shell that faces inward belongs to the smallest one round it."""
    volumes = np.array([_volume(vertices, shell) for shell in shells])
    low = np.array([vertices[shell].min(axis=(0, 1)) for shell in shells])
    high = np.array([vertices[shell].max(axis=(0, 1)) for shell in shells])
    bodies = {number: [shell] for number, shell in enumerate(shells)}
    for inner in np.flatnonzero(volumes < 0).tolist():
        deadline.check()
        around = np.flatnonzero((volumes > -volumes[inner]) & ((low <= low[inner]) & (high >= high[inner])).all(axis=1))
        for outer in around[np.argsort(volumes[around])].tolist():
            if encloses(vertices[shells[outer]], vertices[shells[inner]]):
                bodies[outer] += bodies.pop(inner)
                break
    return [np.concatenate(body) for body in bodies.values()]


def _volume(vertices: Array, faces: Array) -> float:
    return float(((vertices[faces[:, 0]] - vertices[faces[0, 0]]) * area_vectors(vertices, faces)).sum() / 3)
