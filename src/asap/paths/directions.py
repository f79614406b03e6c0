"""The directions worth trying for a part, read from its shape and its contacts."""

from __future__ import annotations

import numpy as np

from asap.geometry.axes import dominant_axes
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array

_SLIDING = -0.02  # the least cosine between a direction and a contact normal that it slides past
_MAX_NORMALS = 60


def suggest_directions(scene: Scene, group: Parts, touching: Parts) -> tuple[Array, Array]:
    """Unit directions, best guesses first, and the normals of the group's tight contacts."""
    near, tight = [np.empty((0, 3))], [np.empty((0, 3))]
    pairs = [(part, other) for part in sorted(group) for other in sorted(scene.neighbours[part] & touching)]
    for part, other in pairs:
        contacts = scene.contacts(part, other)
        near.append(contacts.normals)
        tight.append(contacts.normals[contacts.gaps <= scene.pair_tolerance(part, other)])

    def largest(parts: Parts) -> list[Array]:
        return [scene.solids[part].axes for part in sorted(parts, key=lambda k: (-scene.solids[k].diagonal, k))[:3]]

    own = largest(frozenset(part for part, _ in pairs) or group)
    axes = np.vstack([own[0][:8], *(each[:4] for each in own[1:] + largest(touching)), np.eye(3)])
    normals = np.vstack(tight)
    directions = np.vstack([axes, -axes, _cone_edges(normals), _cone_edges(np.vstack(near))])
    return directions[~np.triu(directions @ directions.T > 1 - 2e-8, 1).any(axis=0)], normals


def _cone_edges(normals: Array) -> Array:
    """Edges and middle of the cone of directions that push into none of the contacts."""
    if not len(normals):
        return normals
    distinct = normals[np.unique(np.round(normals * 30) @ [1, 100, 10000], return_index=True)[1]]
    few = distinct[:: 1 + len(distinct) // _MAX_NORMALS]
    first, second = np.triu_indices(len(few), 1)
    crossings = np.cross(few[first], few[second])
    sines = np.linalg.norm(crossings, axis=1)
    crossings = crossings[sines > 0.1] / sines[sines > 0.1, None]
    rays = np.vstack([crossings, -crossings, few])
    rays = rays[(rays @ distinct.T).min(axis=1) >= _SLIDING]
    if not len(rays):
        return rays
    axes = dominant_axes(rays, np.ones(len(rays)), 4)
    edges = np.vstack([axes, -axes])
    edges = edges[(edges @ distinct.T).min(axis=1) >= _SLIDING]
    middle = edges.sum(axis=0)
    return np.vstack([edges, middle / np.linalg.norm(middle)]) if np.linalg.norm(middle) > 0.1 else edges
