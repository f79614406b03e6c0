"""The convex zone in which two parts overlap when assembled. It spans the turns of a thread, and the ring of a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.geometry.bvh import depths_and_feet
from asap.geometry.compiled import Vec, dot, inner, vec
from asap.geometry.solid import Solid

NOWHERE = np.array([[0.0, 0.0, 0.0, 1.0]])
_OFFSET = 3  # a row is an outward normal, and the height of the origin over that plane
_SIDES = 12


@dataclass(frozen=True, eq=False)
class Zone:
    planes: Array
    corners: Array
    margin: float  # of the planes beyond the corners

    def turned(self, turn: Array) -> Array:
        return np.column_stack([self.planes[:, :_OFFSET] @ turn.T, self.planes[:, _OFFSET]])

    def round_axis(self, twist: Array, widest: float) -> Array:
        """The planes for a screw motion, on which a thread meets its mate all round and all along.

        If that would reach further from the axis than `widest`, it is no thread that overlaps.
        """
        spin = twist[3:]
        across = upright(spin / np.linalg.norm(spin))[:2, :3]
        on_axis = np.cross(spin, twist[:3]) / (spin @ spin)
        radius = np.linalg.norm((self.corners - on_axis) @ across.T, axis=1).max(initial=0.0)
        if not 0 < radius < widest:
            return self.planes
        angles = np.arange(_SIDES) * 2 * np.pi / _SIDES
        normals = np.column_stack([np.cos(angles), np.sin(angles)]) @ across
        return np.column_stack([normals, -normals @ on_axis - radius - self.margin])


NO_ZONE = Zone(NOWHERE, np.empty((0, 3)), 0.0)


def overlap_zone(first: Solid, second: Solid, tolerance: float, margin: float) -> Zone:
    """Round the places where one is deeper in the other than half the tolerance."""
    from scipy.spatial import ConvexHull, QhullError

    points = []
    for solid, other in ((first, second), (second, first)):
        samples = other.samples[((other.samples > solid.low) & (other.samples < solid.high)).all(axis=1)]
        depths, feet = depths_and_feet(solid.tree, samples, tolerance / 2, inside_only=True)
        points += [samples[depths > 0], feet[depths > 0]]
    try:
        hull = ConvexHull(np.vstack(points))
    except (QhullError, ValueError):  # too few to enclose anything
        return NO_ZONE
    planes = hull.equations[np.unique(hull.equations.round(12), axis=0, return_index=True)[1]]  # one for a flat side
    planes = np.random.default_rng(0).permutation(planes)  # so that a point outside soon meets one that says so
    return Zone(planes - [0.0, 0.0, 0.0, margin], hull.points[hull.vertices], margin)


@inner
def is_in_zone(zone: Array, point: Vec) -> bool:
    for plane in range(len(zone)):  # noqa: SIM110
        if dot(vec(zone, plane, 0), point) + zone[plane, _OFFSET] >= 0:
            return False
    return True


@inner
def run_in_zone(zone: Array, point: Vec, direction: Vec) -> float:
    """How far a point of the zone slides before it leaves."""
    run = math.inf
    for plane in range(len(zone)):
        normal = vec(zone, plane, 0)
        if dot(normal, direction) > 0:
            run = min(run, -(dot(normal, point) + zone[plane, _OFFSET]) / dot(normal, direction))
    return run
