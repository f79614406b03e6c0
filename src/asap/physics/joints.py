"""Joints that hold although CAD does not show why: threads that were left out, and press fits."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asap.geometry.contacts import surrounds
from asap.geometry.scene import Parts, Scene
from asap.geometry.solid import Solid
from asap.geometry.tree import depths_and_feet
from asap.model.assembly import Array
from asap.model.errors import InputError
from asap.model.groups import connected_groups
from asap.model.options import UP_AXES, Options
from asap.model.plan import Joint, listed
from asap.model.rules import Names

FLOATS = "the second floats"  # how the reason of such a joint begins
_NUT = re.compile(r"\b((hex|lock|wing|jam|t)?nuts?|\w*mutter|[eé]crou|tuerca|iso 403[2-5]|din (934|985))\b")
_SCREW = re.compile(
    r"\b((cap|set|grub|thumb|hex)?(screw|bolt)s?|stud|[sbf]hcs|\w*schraube|vis|boulon|tornillo"
    r"|iso (4014|4017|4762|7380|10642)|din (912|931|933|7991))\b"
)
_DOWEL = re.compile(r"\b(dowels?|rivets?|(roll|spring) pin|zylinderstift|passstift|iso 8734|din 6325)\b")
# Radial gaps, as shares of the shank's radius. Standard clearance holes start at about 0.05.
_NUT_GAP, _TAPPED_GAP = 0.15, 0.02


@dataclass(frozen=True)
class _Fit:
    """A part that surrounds a shank."""

    part: int
    radius: float
    gap: float
    position: float  # along the shank, away from its head


def find_joints(scene: Scene, options: Options) -> list[Joint]:
    """The detected joints, less those that the user calls loose, plus those that the user declares."""
    found: dict[frozenset[int], str] = {}
    if options.detect_joints:
        for a, b in scene.near_pairs:
            if scene.contacts(a, b).squeezed:
                found[frozenset((a, b))] = f"they interfere by {scene.overlap(a, b) * 1e3:.2g} mm all round"
        for shank in range(len(scene.solids)):
            found.update({frozenset((shank, other)): reason for other, reason in _fastenings(scene, shank)})
    rules = scene.assembly.rules
    loose = {scene.indices(pair) for pair in options.loose}
    for pair in options.joints:
        if len(scene.indices(pair)) != 2 or scene.indices(pair) in loose:
            raise InputError(f"--joint needs two different parts that are not also --loose, not {':'.join(pair)}")
    declared = {scene.indices(pair) for pair in options.joints}
    loose |= _pairs(scene, rules.loose, "loose") - declared  # a flag overrides the project file
    found |= dict.fromkeys(declared | _pairs(scene, rules.joints, "joints"), "declared by the user")
    return [
        Joint(parts=(scene.names[min(pair)], scene.names[max(pair)]), reason=found[pair])
        for pair in sorted(set(found) - loose, key=sorted)
    ]


def _pairs(scene: Scene, rules: list[tuple[Names, Names]], key: str) -> set[Parts]:
    pairs = set()
    for first, second in rules:
        named, theirs = len(first) == len(second) == 1, scene.indices(second)
        own = {
            frozenset((a, b)) for a in scene.indices(first) for b in (theirs if named else theirs & scene.neighbours[a])
        }
        if not own:
            raise InputError(f"{key}: none of {listed(first, 3)} touches any of {listed(second, 3)}")
        pairs |= own
    return pairs


def floating_joints(scene: Scene, options: Options, joints: list[Joint], groups: list[Parts]) -> list[Joint]:
    """A joint to the nearest part for each cluster that touches neither the product nor the floor it is modelled on."""
    links = [set(near) for near in scene.neighbours]
    for a, b in [*joint_indices(scene, joints), *(pair for group in groups for pair in pairwise(sorted(group)))]:
        links[a].add(b)
        links[b].add(a)
    clusters = sorted(connected_groups(scene.everything, links.__getitem__), key=lambda c: -scene.masses[list(c)].sum())
    if len(clusters) == 1 or not options.detect_joints:
        return []
    up = np.array(UP_AXES[options.up or "z"])
    floors = [float((scene.hull_points(cluster) @ up).min()) for cluster in clusters]
    floating = [each for each, floor in zip(clusters[1:], floors[1:]) if floor > min(floors) + scene.reach]
    placed, found = scene.everything.difference(*floating), []
    loose = {scene.indices(pair) for pair in options.loose}
    for cluster in floating:
        gap, a, b = _nearest_pair(scene, cluster, placed)
        placed |= cluster
        if frozenset((a, b)) not in loose:
            reason = f"{FLOATS} {gap * 1e3:.2g} mm from it, so whatever holds it is not modelled"
            found.append(Joint(parts=(scene.names[b], scene.names[a]), reason=reason))
    return found


def _nearest_pair(scene: Scene, cluster: Parts, others: Parts) -> tuple[float, int, int]:
    def box_gap(a: int, b: int) -> float:
        return float(np.linalg.norm(np.maximum(scene.lows[a] - scene.highs[b], scene.lows[b] - scene.highs[a]).clip(0)))

    best = (math.inf, 0, 0)
    for least, a, b in sorted((box_gap(a, b), a, b) for a in cluster for b in others):
        if least < best[0]:
            depths = depths_and_feet(scene.solids[b].tree, scene.solids[a].samples[::10], math.inf)[0]
            best = min(best, (float(-depths.max()), a, b))
    return best


def joint_indices(scene: Scene, joints: list[Joint]) -> list[tuple[int, int]]:
    return [(scene.assembly.index(joint.parts[0]), scene.assembly.index(joint.parts[1])) for joint in joints]


def _fastenings(scene: Scene, shank: int) -> Iterator[tuple[int, str]]:
    solid = scene.solids[shank]
    axis = _axis_from_head(solid)
    if axis is None:
        return
    fits = [fit for other in sorted(scene.neighbours[shank]) if (fit := _fit(scene, shank, axis, other))]
    nuts = [fit for fit in fits if fit.gap <= _NUT_GAP * fit.radius and _is_nut(scene.solids[fit.part], axis, fit)]
    for fit in nuts:
        yield fit.part, "a nut on its thread"
    tight = [fit.part for fit in fits if fit.gap <= _TAPPED_GAP * fit.radius]
    if tight and _DOWEL.search(_words(solid.name)):
        yield max(tight, key=lambda part: scene.solids[part].bulk.volume), "a dowel in a hole with no clearance"
    elif fits and not nuts and (_SCREW.search(_words(solid.name)) or _hexagonality(solid, axis) > 0.08):
        last = max(fits, key=lambda fit: fit.position)  # a screw passes through the others
        if last.part in tight:
            yield last.part, "a screw in a hole with no clearance"


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", name)
    return re.sub(r"[\W_]+", " ", spaced).lower()


def _axis_from_head(solid: Solid) -> Array | None:
    """The axis of a part that is about the same all round it, pointing from its wider end."""
    moments, axes = np.linalg.eigh(solid.bulk.inertia)
    differences = np.diff(moments)
    if differences.min() > 0.05 * moments[2]:
        return None
    axis = axes[:, 0] if differences[1] < differences[0] else axes[:, 2]
    spokes = solid.vertices - solid.bulk.centre
    along = spokes @ axis
    widest = np.argmax(np.einsum("ij,ij->i", spokes, spokes) - along**2)
    return axis if along[widest] < (along.min() + along.max()) / 2 else -axis


def _fit(scene: Scene, shank: int, axis: Array, other: int) -> _Fit | None:
    contacts = scene.contacts(shank, other)
    spokes = contacts.points - scene.solids[shank].bulk.centre
    along = spokes @ axis
    spokes = spokes - along[:, None] * axis
    radii = np.linalg.norm(spokes, axis=1)
    inward = np.einsum("ij,ij->i", contacts.normals, spokes) < -0.9 * radii
    if not surrounds(contacts.normals[inward]):
        return None
    gap = np.quantile(contacts.gaps[inward], 0.25)
    return _Fit(other, float(np.median(radii[inward])), float(gap), float(along[inward].max()))


def _is_nut(solid: Solid, axis: Array, fit: _Fit) -> bool:
    if _NUT.search(_words(solid.name)):
        return solid.diagonal < 16 * fit.radius  # not a "nut holder"
    return solid.diagonal < 8 * fit.radius and _hexagonality(solid, axis) > 0.4


def _hexagonality(solid: Solid, axis: Array) -> float:
    """The share of the side area that forms a hexagon about the axis: 0 if round, 1 for a hexagon bar."""
    sides = np.abs(solid.area_vectors @ axis) < 0.1 * solid.areas
    if not sides.any():
        return 0.0
    vectors, areas = solid.area_vectors[sides], solid.areas[sides]
    angles = np.arctan2(vectors @ np.cross(axis, vectors[0]), vectors @ vectors[0])
    third, fourth, sixth = (abs(areas @ np.exp(1j * turns * angles)) / areas.sum() for turns in (3, 4, 6))
    return float(sixth - third - fourth)  # a flat bar or a triangle has a sixth harmonic too
