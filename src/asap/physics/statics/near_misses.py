"""Contacts that the solver closes although the parts would slide past each other.

It takes each contact for an endless plane, so a small chamfer across a gap would catch a part that never gets there.
"""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, inverse
from asap.geometry.bvh import depths_and_feet
from asap.geometry.contacts import Contacts
from asap.geometry.scene import Scene
from asap.physics.statics.equilibrium import PLAY

_CLOSING = 0.7  # of its gap, under which a contact is looked at again
_MISSED = 0.05  # of its gap, by which the surfaces may be further apart than the solver believes


def without_near_misses(scene: Scene, a: int, b: int, contacts: Contacts, displacement: Array) -> Contacts:
    """The contacts of `a` with `b` that are real at this displacement from `b`; the same object if all are."""
    play, gaps, normals = PLAY * scene.size, contacts.gaps, contacts.normals
    left = gaps + np.einsum("ij,ij->i", apply(displacement, contacts.points) - contacts.points, normals)
    closing = np.flatnonzero((gaps > 3 * play) & (left < _CLOSING * gaps))
    if not len(closing):
        return contacts
    points, half_gaps = contacts.points[closing], gaps[closing, None] / 2 * normals[closing]
    into_b = depths_and_feet(scene.solids[b].tree, apply(displacement, points + half_gaps))[0]
    into_a = depths_and_feet(scene.solids[a].tree, apply(inverse(displacement), points - half_gaps))[0]
    distances = -np.maximum(into_a, into_b)
    slack = _MISSED * gaps[closing] + play
    missed = closing[distances > np.maximum(left[closing], 0) + slack]
    if not len(missed):
        return contacts
    kept = np.delete(np.arange(len(gaps)), missed)
    return Contacts(contacts.points[kept], normals[kept], gaps[kept])
