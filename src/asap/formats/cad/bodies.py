"""Tell apart the bodies of a mesh that holds a whole product."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.cleaning import clean
from asap.formats.cad.scene import Mesh, submesh
from asap.formats.cad.topology import border_edges, closed_runs, component_labels, directed_edges
from asap.formats.cad.winding import area_vectors, encloses

_TIE = 0.01  # rad: faces that leave an edge this close together lie against each other
_CRACK = 1e-4  # of the mesh's longest side
_MOST_OPEN_PIECES = 2000  # more than that is one shattered surface


def split_mesh(stored: Mesh, deadline: Deadline) -> list[Mesh]:
    """Each body with its cavities, in file order. Bodies may touch, even corner to corner."""
    vertices, faces, _ = clean(stored)
    if not len(faces):
        return [stored]
    piece = _join_cracked(vertices, faces, _pieces(vertices, faces))
    limits.NODES.check(piece.max() + 1)
    shells = np.split(faces[np.argsort(piece, kind="stable")], np.cumsum(np.bincount(piece))[:-1])
    bodies = _with_cavities(vertices, shells, deadline)
    limits.PARTS.check(len(bodies))
    return [submesh(vertices, body) for body in bodies] if len(bodies) > 1 else [stored]


def _numbered(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1]


def _pieces(vertices: Array, faces: Array) -> Array:
    """Numbers from 0, equal for faces that bound the same material along a chain of edges."""
    starts, ends = directed_edges(faces)
    low, high, run = np.minimum(starts, ends), np.maximum(starts, ends), np.repeat(closed_runs(faces), 3)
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
    return _numbered(component_labels(len(faces), order[linked] // 3, order[following[linked]] // 3))


def _angles(axes: Array, spokes: Array) -> Array:
    axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    across = np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)])
    return np.arctan2((spokes * np.cross(axes, across)).sum(axis=1), (spokes * across).sum(axis=1))


def _join_cracked(vertices: Array, faces: Array, piece: Array) -> Array:
    """Open pieces whose borders meet are one surface with cracks in it."""
    apart = _numbered((piece[:, None] * len(vertices) + faces).ravel()).reshape(-1, 3)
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
    return _numbered(component_labels(count, first, second)[labels][piece])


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
