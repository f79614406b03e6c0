"""The Ferrari-Canny measure: the largest wrench that a grasp resists from every side, for a unit of force at the pads.

Torques are about the centre of mass, and levers are in radii of the part.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from asap.core.arrays import Array
from asap.geometry.solid import Solid
from asap.robot.tools.parallel_jaw.pinch import Pinch

_ROUNDS = 4
_CORNERS = np.array([(x, y, z) for y in (-1.0, 1.0) for x, z in product((1, -1), repeat=2)])
_STEPS = np.vstack([np.zeros(6), np.eye(6), -np.eye(6)])


def pad_contacts(solid: Solid, pad_frames: Array, pinch: Pinch, chosen: Array) -> tuple[Array, Array]:
    """Four points round each pad's patch, as levers (n, 8, 3) in the pad frame; and their normals (8, 3)."""
    frames, radius = pad_frames[chosen], np.linalg.norm(solid.hull - solid.bulk.centre, axis=1).max()
    centres = np.einsum("nij,ni->nj", frames[:, :3, :3], solid.bulk.centre - frames[:, :3, 3])
    middles = np.column_stack([pinch.centre[chosen, 0], pinch.offset[chosen], pinch.centre[chosen, 1]])
    sizes = np.column_stack([pinch.spread[chosen, 0], pinch.width[chosen] / 2, pinch.spread[chosen, 1]])
    return ((middles - centres)[:, None] + sizes[:, None] * _CORNERS) / radius, _CORNERS * [0, -1, 0]


def ferrari_canny(solid: Solid, pad_frames: Array, pinch: Pinch, friction: float, chosen: Array) -> Array:
    """The distance to the hull of the wrenches is their least reach along any twist, which is searched for."""
    levers, normals = pad_contacts(solid, pad_frames, pinch, chosen)
    middles, rows = levers.mean(axis=1)[:, None], np.arange(len(levers))

    def reaches(twists: Array) -> Array:
        """Of twists (n, k, 6) about the middle of the grasp."""
        at_centre = twists[..., :3] - np.cross(twists[..., 3:], middles)
        velocities = at_centre[:, :, None] + np.cross(twists[:, :, None, 3:], levers[:, None])
        works = velocities[..., 1] * normals[:, 1] + friction * np.hypot(velocities[..., 0], velocities[..., 2])
        return works.max(axis=2) / np.sqrt((at_centre**2).sum(axis=2) + (twists[..., 3:] ** 2).sum(axis=2))

    # A pinch is weakest in turning about its closing axis, or else in sliding.
    starts = np.array([np.eye(6)[axis] * sign for axis, sign in product((0, 2, 3, 4, 5), (1, -1))])
    tried = np.broadcast_to(starts, (len(levers), *starts.shape))
    for step in 0.4 ** np.arange(1, _ROUNDS + 1):
        tried = tried[rows, reaches(tried).argmin(axis=1)][:, None] + step * _STEPS
    return reaches(tried).min(axis=1)
