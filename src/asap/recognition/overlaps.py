"""What an overlap in the CAD can stand for, and which ones only the user can vouch for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from asap.geometry.contacts import surrounds
from asap.geometry.scene import Parts, Scene
from asap.geometry.solid import Solid
from asap.model.plan import listed
from asap.recognition.joints import fastening_of
from asap.recognition.modelled_threads import is_screwed

_DEEP, _DEEP_IN_HOLE = 0.75, 1.25  # of the thinner part's mean wall; a head that lacks its countersink is the second
_MOST_INTERFERENCE = 0.35  # of a hole's radius: the depth of a thread, with some to spare


def unexplained_overlaps(scene: Scene, groups: Sequence[Parts], allowed: set[Parts]) -> list[Parts]:
    """Pairs that lie deep in each other, and are no thread or press fit: most likely a hole was never cut."""
    deep = (frozenset(pair) for pair in _overlapping(scene, groups) if _is_deep(scene, *pair))
    return [pair for pair in deep if pair not in allowed and not _is_fit(scene, *sorted(pair))]


def overlap_notes(scene: Scene, groups: Sequence[Parts], slight: bool = True) -> list[str]:
    """A sentence for each overlap between parts that a plan brings together, and one for all the `slight` ones."""
    notes, within = [], []
    for a, b in _overlapping(scene, groups):
        names, depth = " and ".join(scene.named((a, b))), scene.overlap(a, b)
        if depth > scene.pair_tolerance(a, b):
            notes.append(f"{names} overlap by {depth * 1e3:.2g} mm, and are taken to give way there.")
        else:
            within.append(names)
    if within and slight:
        notes.append(f"These overlap by no more than their tolerance: {listed(within, 3)}.")
    return notes


def _overlapping(scene: Scene, groups: Sequence[Parts]) -> Iterator[tuple[int, int]]:
    """Within one of the groups, which never come apart, an overlap does not matter."""
    group_of = {part: group for group in groups for part in group}
    return ((a, b) for a, b in scene.near_pairs if b not in group_of.get(a, ()) and scene.overlap(a, b) > 0)


def _is_deep(scene: Scene, a: int, b: int) -> bool:
    depth, wall = scene.overlap(a, b), min(scene.solids[a].thickness, scene.solids[b].thickness)
    if depth <= max(scene.pair_resolution(a, b), _DEEP * wall):
        return False
    if _is_torn_at(scene.solids[a], scene.solids[b]) or _is_torn_at(scene.solids[b], scene.solids[a]):
        return False  # what is inside it there is only a guess
    return depth > _DEEP_IN_HOLE * wall or not surrounds(scene.contacts(a, b).normals)


def _is_torn_at(solid: Solid, other: Solid) -> bool:
    """Whether the mesh has an open edge within the other's box."""
    ends, twins = solid.edges
    rim = solid.vertices[ends[twins < 0, 0]]
    return bool(((rim > other.low) & (rim < other.high)).all(axis=1).any())


def _is_fit(scene: Scene, a: int, b: int) -> bool:
    if frozenset((a, b)) in fastening_of(scene).holds or is_screwed(scene, a, b):
        return True
    contacts = scene.contacts(a, b)
    if not contacts.squeezed:
        return False
    sunk = contacts.gaps < 0
    points, normals = contacts.points[sunk], contacts.normals[sunk]
    radii = np.abs(np.einsum("ij,ij->i", points - points.mean(axis=0), normals))
    return bool(np.median(-contacts.gaps[sunk]) <= _MOST_INTERFERENCE * np.median(radii))
