"""Fits that have no clearance, in which a sliding part takes its neighbours along."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.geometry.contacts import surrounds
from asap.geometry.scene import Parts, Scene

_LEAST_CLEARANCE = 2e-5  # m


def binding_parts(scene: Scene, moved: Parts, onto: Parts, direction: Array) -> Parts:
    """Those between whose walls the moved parts slide in this direction with no room to spare."""
    walls: dict[int, list[Array]] = {}
    for part in moved:
        for other in scene.neighbours[part] & onto:
            contacts = scene.contacts(part, other)
            is_wall = (contacts.gaps < _LEAST_CLEARANCE) & (np.abs(contacts.normals @ direction) < 0.1)
            if is_wall.any():
                walls.setdefault(other, []).append(contacts.normals[is_wall])
    if not walls or not surrounds(np.vstack([normals for found in walls.values() for normals in found])):
        return frozenset()
    return frozenset(walls)
