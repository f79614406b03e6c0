"""Contacts of a round surface with a flat one. Its mesh rests on a facet, but the part itself touches on a line."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.geometry.compiled import compiled, dot, sub, vec
from asap.geometry.contacts import Contacts
from asap.geometry.solid import Solid

_RESISTANCE = 0.012  # half the width left to the line, in radii: a roller stays on a slope of 0.7 degrees
_PARALLEL, _BESIDE = math.cos(math.radians(2)), math.cos(math.radians(40))
_FACING = math.cos(math.radians(65))
_LOOKS = np.radians(np.linspace(-50, 50, 41))  # from the normal, at which the outline is sampled
_SINES, _COSINES = np.sin(_LOOKS), np.cos(_LOOKS)
_WIDEST_FACET, _LEAST_ARC = math.radians(31), math.radians(28)  # the arc is to each side
_MISFIT = 0.02  # of the radius


def as_round(contacts: Contacts, solid: Solid, noise: float) -> Contacts:
    """The contacts, moved to where the true surface would touch, if `solid` is round there and lies on a flat.

    Their normals point into `solid`. Lengths under `noise` count as zero.
    """
    if not len(contacts) or not solid.facets.error():
        return contacts
    nearest = int(contacts.gaps.argmin())
    normal, gap = contacts.normals[nearest], contacts.gaps[nearest]
    cosines = contacts.normals @ normal
    patch = cosines > _PARALLEL
    origin, across = contacts.points[nearest] + gap / 2 * normal, upright(normal)[:2, :3]
    rises = (contacts.points - origin) @ normal + gap - contacts.gaps / 2 * cosines  # of the other part's surface
    if (~patch & (cosines > _BESIDE) & (rises > contacts.gaps / 4 + noise)).any():  # a seat that curves with it
        return contacts
    feet = (contacts.points[patch & (contacts.gaps <= gap + noise)] - origin) @ across.T
    offsets = feet - feet.mean(axis=0)
    for heading in np.linalg.eigh(offsets.T @ offsets)[1].T:
        if np.ptp(feet @ heading) > 0.3 * solid.diagonal:
            continue
        side = heading @ across
        if circle := _circle_under(solid, origin, side, normal, noise):
            middle, radius = circle
            contacts = _on_line(contacts, normal, origin + middle * side, side, radius)
    return contacts


def _on_line(contacts: Contacts, normal: Array, under_centre: Array, side: Array, radius: float) -> Contacts:
    """With each contact on the arc replaced by two, just to either side of the line under its centre."""
    aside = (contacts.points - under_centre) @ side
    on_arc = (contacts.normals @ normal > _PARALLEL) & (np.abs(aside) < radius)
    rows = np.concatenate([np.arange(len(contacts)), np.flatnonzero(on_arc)])
    wanted = np.concatenate([np.where(on_arc, -1.0, 0.0), np.ones(on_arc.sum())]) * _RESISTANCE * radius
    points = contacts.points[rows] + np.where(on_arc[rows], wanted - aside[rows], 0.0)[:, None] * side
    return replace(contacts, points=points, normals=contacts.normals[rows], gaps=contacts.gaps[rows])


def _circle_under(solid: Solid, origin: Array, side: Array, normal: Array, noise: float) -> tuple[float, float] | None:
    """The centre, along `side`, and the radius of the arc with which the solid faces the plane; None if it is none."""
    corners, least = np.empty((len(_LOOKS), 2)), -noise - solid.facets.error()
    frame = np.array([origin, side, normal])
    if not _outline(solid.vertices, solid.faces, solid.area_vectors, solid.areas, frame, least, corners):
        return None
    corners = corners[np.append(True, np.linalg.norm(np.diff(corners, axis=0), axis=1) > 1e-5 * solid.diagonal)]
    if len(corners) < 4:
        return None
    rows = np.column_stack([2 * corners, np.ones(len(corners))])
    centre = np.linalg.lstsq(rows, (corners**2).sum(axis=1), rcond=None)[0][:2]
    spokes = corners - centre
    radii, angles = np.linalg.norm(spokes, axis=1), np.arctan2(spokes[:, 0], -spokes[:, 1])
    is_arc = np.ptp(radii) < _MISFIT * radii.mean() and np.abs(np.diff(angles)).max() < _WIDEST_FACET
    if is_arc and angles.min() < -_LEAST_ARC and angles.max() > _LEAST_ARC:
        return float(centre[0]), float(radii.mean())
    return None


@compiled
def _outline(
    vertices: Array, faces: Array, area_vectors: Array, areas: Array, frame: Array, least: float, corners: Array
) -> bool:
    """For each look, the furthest corner of the faces that look down at a plane; False if there is none.

    The rows of `frame` are a point of the plane, a direction within it, and its normal. Corners lie above `least`.
    """
    origin, side, normal = vec(frame, 0, 0), vec(frame, 1, 0), vec(frame, 2, 0)
    reaches, is_seen = np.full(len(_LOOKS), -math.inf), np.zeros(len(vertices), dtype=np.bool_)
    for face in range(len(faces)):
        for k in range(3 if dot(vec(area_vectors, face, 0), normal) < -_FACING * areas[face] else 0):
            spoke = sub(vec(vertices, faces[face, k], 0), origin)
            x, y = dot(spoke, side), dot(spoke, normal)
            for look in range(len(_LOOKS) if y > least and not is_seen[faces[face, k]] else 0):
                reach = x * _SINES[look] - y * _COSINES[look]
                if reach > reaches[look]:
                    reaches[look], corners[look, 0], corners[look, 1] = reach, x, y
            is_seen[faces[face, k]] = True
    return reaches[0] > -math.inf
