"""Screws, nuts and dowels, found from their shapes and names."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.geometry.bvh import cast_rays
from asap.geometry.contacts import surrounds
from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.geometry.threads import find_spindle
from asap.model.joint_reasons import DOWEL_IN_HOLE, NUT_ON_THREAD, SCREW_AT_CORE_SIZE, SCREW_IN_HOLE, JointReason

_NUT = re.compile(r"\b((hex|lock|wing|jam|t)?nuts?|\w*mutter|[eé]crou|tuerca|iso 403[2-5]|din (934|985))\b")
_SCREW = re.compile(
    r"\b((cap|set|grub|thumb|hex)?(screw|bolt)s?|stud|[sbf]hcs|\w*schraube|vis|boulon|tornillo"
    r"|iso (4014|4017|4762|7380|10642)|din (912|931|933|7991))\b"
)
_DOWEL = re.compile(r"\b(dowels?|rivets?|(roll|spring) pin|zylinderstift|passstift|iso 8734|din 6325)\b")
# Radial gaps, as shares of the shank's radius. Standard clearance holes have 0.05 to 0.15. A thread's nominal
# diameter is 1.2 to 1.26 times that of its core.
_TAPPED_GAP, _CORE_GAPS = 0.02, (0.15, 0.35)
_LEAST_HEAD = 1.4  # of a screw's nominal diameter
_FLANK = 0.3  # the least share along the axis, and across it, of the normal of a flank
_SECTORS = 12  # round the axis, of which flanks have to face a third
_STATIONS, _SPOKES = 24, 8  # of the rays with which a shank is measured


@dataclass(frozen=True)
class _Fit:
    """A part that surrounds a shank."""

    part: int
    radius: float
    gap: float
    position: float  # along the shank, away from its head


def fastenings(scene: Scene, shank: int) -> Iterator[tuple[int, JointReason]]:
    """The parts that this one holds in, or that hold on it, if it is a screw or a dowel; and why."""
    solid = scene.solids[shank]
    axis = _axis_from_head(solid)
    if axis is None:
        return
    is_screw = bool(_SCREW.search(_words(solid.name))) or _hexagonality(solid, axis) > 0.08
    fits = [fit for other in sorted(scene.neighbours[shank]) if (fit := _fit(scene, shank, axis, other))]
    nuts = [fit.part for fit in fits if _is_nut(scene.solids[fit.part], axis, fit, is_screw)]
    for nut in nuts:
        yield nut, NUT_ON_THREAD
    tight = [fit.part for fit in fits if fit.gap <= _TAPPED_GAP * fit.radius]
    if tight and _DOWEL.search(_words(solid.name)):
        yield max(tight, key=lambda part: scene.solids[part].bulk.volume), DOWEL_IN_HOLE
    elif is_screw and not nuts:
        last = max(fits, key=lambda fit: fit.position, default=None)  # a screw passes through the others
        if last is not None and last.part in tight:
            yield last.part, SCREW_IN_HOLE
        elif (tapped := _round_core(scene, shank, axis)) is not None:
            yield tapped, SCREW_AT_CORE_SIZE


def is_screwed(scene: Scene, a: int, b: int) -> bool:
    """Whether one part sits in the other on a thread that is modelled."""
    small, large = sorted((scene.solids[a], scene.solids[b]), key=lambda solid: solid.diagonal)
    normals = scene.contacts(a, b).normals
    along = normals @ small.axes[:3].T
    # Finding a thread takes long. Few pairs get that far: flanks wind round the axis, and no straight pull is free.
    for axis, shares in zip(small.axes[:3], along.T):
        flanks = normals[(np.abs(shares) > _FLANK) & (np.abs(shares) < 1 - _FLANK**2 / 2)]
        if len(flanks) and shares.min() < -_FLANK and shares.max() > _FLANK:
            x, y = upright(axis)[:2, :3] @ flanks.T
            if len(np.unique(np.floor(np.arctan2(y, x) * _SECTORS / (2 * np.pi) + 0.3) % _SECTORS)) >= _SECTORS / 3:
                spindle = find_spindle(small, large, scene.reach + scene.overlap(a, b))
                return spindle is not None and spindle.advance != 0 and abs(spindle.axis @ axis) > 0.99
    return False


def _is_nut(solid: Solid, axis: Array, fit: _Fit, is_on_screw: bool) -> bool:
    gap = fit.gap / fit.radius
    if _NUT.search(_words(solid.name)):
        return gap <= _CORE_GAPS[1] and solid.diagonal < 16 * fit.radius  # not a "nut holder"
    # A hexagon with a clearance bore is a spacer.
    is_threaded = gap <= _TAPPED_GAP or (is_on_screw and _CORE_GAPS[0] < gap <= _CORE_GAPS[1])
    is_squat = solid.areas[_sides(solid, axis)].sum() > 0.2 * solid.areas.sum() and solid.diagonal < 8 * fit.radius
    return is_threaded and is_squat and _hexagonality(solid, axis) > 0.4


def _round_core(scene: Scene, screw: int, axis: Array) -> int | None:
    """The part in which a screw ends, if its hole has the nominal size of a thread of which the shank is the core.

    Rays measure this, since such a gap can be wider than contacts reach.
    """
    solid = scene.solids[screw]
    spokes = solid.vertices - solid.bulk.centre
    along = spokes @ axis
    head = float(np.sqrt((np.einsum("ij,ij->i", spokes, spokes) - along**2).max()))
    stations = solid.bulk.centre + np.linspace(along.min(), along.max(), _STATIONS + 2)[-5:-1, None] * axis
    angles = 0.1 + np.arange(_SPOKES) * 2 * np.pi / _SPOKES
    outward = np.column_stack([np.cos(angles), np.sin(angles)]) @ upright(axis)[:2, :3]
    origins, outward = stations.repeat(_SPOKES, axis=0), np.tile(outward, (len(stations), 1))
    core = cast_rays(solid.tree, origins, outward)[0].max()
    for other in (b if a == screw else a for a, b in scene.near_pairs if screw in (a, b)):
        runs, normals = cast_rays(scene.solids[other].tree, origins, outward)
        if np.isfinite(runs).all() and (np.einsum("ij,ij->i", normals, outward) < -0.9).all():
            gaps = runs / core - 1
            if _CORE_GAPS[0] < np.median(gaps) and gaps.max() <= _CORE_GAPS[1] and head >= _LEAST_HEAD * runs.max():
                return other
    return None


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


def _sides(solid: Solid, axis: Array) -> Array:
    return np.abs(solid.area_vectors @ axis) < 0.1 * solid.areas


def _hexagonality(solid: Solid, axis: Array) -> float:
    """The share of the side area that forms a hexagon about the axis: 0 if round, 1 for a hexagon bar."""
    sides = _sides(solid, axis)
    if not sides.any():
        return 0.0
    vectors, areas = solid.area_vectors[sides], solid.areas[sides]
    angles = np.arctan2(vectors @ np.cross(axis, vectors[0]), vectors @ vectors[0])
    third, fourth, sixth = (abs(areas @ np.exp(1j * turns * angles)) / areas.sum() for turns in (3, 4, 6))
    return float(sixth - third - fourth)  # a flat bar or a triangle has a sixth harmonic too
