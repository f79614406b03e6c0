"""Contacts that the solver closes although the parts would slide past each other.

It takes each contact for an endless plane, so a small chamfer across a gap would catch a part that never gets there,
and a lip that is no higher than the meshes' noise would hold a part as a long wedge does.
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
_WEDGE = 0.01, 0.15  # how much a wedge closes for each unit of sliding
_FURTHER = 4  # times the slide, at which a true wedge would be well into its mate


def without_near_misses(scene: Scene, a: int, b: int, contacts: Contacts, displacement: Array) -> Contacts:
    """The contacts of `a` with `b` that are real at this displacement from `b`; the same object if all are."""
    slides = apply(displacement, contacts.points) - contacts.points
    missed = [*_across_gaps(scene, a, b, contacts, displacement), *_past_lips(scene, a, b, contacts, slides)]
    if not missed:
        return contacts
    kept = np.delete(np.arange(len(contacts)), missed)
    return Contacts(contacts.points[kept], contacts.normals[kept], contacts.gaps[kept])


def _across_gaps(scene: Scene, a: int, b: int, contacts: Contacts, displacement: Array) -> Array:
    """The indices of contacts whose gaps the solver has closed, though the surfaces are still apart."""
    play, gaps, normals = PLAY * scene.size, contacts.gaps, contacts.normals
    left = gaps + np.einsum("ij,ij->i", apply(displacement, contacts.points) - contacts.points, normals)
    closing = np.flatnonzero((gaps > 3 * play) & (left < _CLOSING * gaps))
    if not len(closing):
        return closing
    points, half_gaps = contacts.points[closing], gaps[closing, None] / 2 * normals[closing]
    on_a = apply(displacement, points + half_gaps)
    on_b = apply(inverse(displacement), points - half_gaps)
    slack = _MISSED * gaps[closing] + play
    return closing[_distances(scene, a, b, on_a, on_b) > np.maximum(left[closing], 0) + slack]


def _past_lips(scene: Scene, a: int, b: int, contacts: Contacts, slides: Array) -> Array:
    """The indices of contacts that have closed as wedges do, though the surfaces part again if they slide on."""
    play = PLAY * scene.size
    lengths = np.linalg.norm(slides, axis=1)
    closed = -np.einsum("ij,ij->i", slides, contacts.normals)
    is_wedge = (closed > _WEDGE[0] * lengths) & (closed < _WEDGE[1] * lengths)
    wedged = np.flatnonzero(is_wedge & (closed > np.maximum(contacts.gaps, 0) + play / 2))
    if not len(wedged):
        return wedged
    points, slides = contacts.points[wedged], slides[wedged]
    now, later = (_distances(scene, a, b, points + times * slides, points - times * slides) for times in (1, _FURTHER))
    return wedged[later > np.maximum(now, 0) + play]


def _distances(scene: Scene, a: int, b: int, on_a: Array, on_b: Array) -> Array:
    """For pairs of points, each in the other part's frame, how far the nearer is outside that part."""
    into_b = depths_and_feet(scene.solids[b].tree, on_a)[0]
    into_a = depths_and_feet(scene.solids[a].tree, on_b)[0]
    return -np.maximum(into_a, into_b)
