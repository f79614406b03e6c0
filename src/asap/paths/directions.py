"""The directions worth trying for a part, read from its shape and its contacts."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.geometry.axes import dominant_axes
from asap.geometry.scene import Parts, Scene

_SLIDING = -0.02  # the least cosine between a direction and a contact normal that it slides past
_MAX_NORMALS = 60


class Directions:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._cones: dict[bytes, Array] = {}  # instances of a part often meet theirs alike

    def suggest(self, group: Parts, touching: Parts) -> tuple[Array, Array]:
        """Unit directions, best guesses first, and the normals of the group's tight contacts."""
        scene, near, tight = self._scene, [np.empty((0, 3))], [np.empty((0, 3))]
        pairs = [(part, other) for part in sorted(group) for other in sorted(scene.neighbours[part] & touching)]
        for part, other in pairs:
            contacts = scene.contacts(part, other)
            near.append(contacts.normals)
            tight.append(contacts.normals[contacts.gaps <= scene.pair_resolution(part, other)])
        own = self._axes_of_largest(frozenset(part for part, _ in pairs) or group)
        axes = np.vstack([own[0][:8], *(each[:4] for each in own[1:] + self._axes_of_largest(touching)), np.eye(3)])
        normals = np.vstack(tight)
        directions = np.vstack([axes, -axes, self._cone(normals), self._cone(np.vstack(near))])
        return directions[(directions @ directions.T > 1 - 2e-8).argmax(axis=0) == np.arange(len(directions))], normals

    def _axes_of_largest(self, parts: Parts) -> list[Array]:
        solids = self._scene.solids
        return [solids[part].axes for part in sorted(parts, key=lambda part: (-solids[part].diagonal, part))[:3]]

    def _cone(self, normals: Array) -> Array:
        distinct = normals[np.unique(np.round(normals * 30) @ [1, 100, 10000], return_index=True)[1]]
        if (key := distinct.tobytes()) not in self._cones:
            (self._cones[key],) = self._scene.cache.recall(lambda: ("cone", key), lambda: [_cone_edges(distinct)])
        return self._cones[key]


def _cone_edges(distinct: Array) -> Array:
    """Edges and middle of the cone of directions that push into none of these contact normals."""
    if not len(distinct):
        return distinct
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
