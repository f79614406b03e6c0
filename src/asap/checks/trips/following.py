"""Whether a carried part is where it should be."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import along_path, apply
from asap.geometry.motions import is_straight
from asap.geometry.solid import Solid
from asap.physics.poses import tipping_angle

ON_PATH = 5e-5  # m: how closely the carried part follows the plan
NEAR_STRIDE, FREE_STRIDE = 0.001, 0.004  # m of travel between tested states


def is_at(pose: Array, wanted: Array, solid: Solid) -> bool:
    return bool(distances(pose[None], wanted[None], solid)[0] <= ON_PATH)


def rests(solid: Solid, pose: Array, level: float) -> bool:
    """Whether it lies on a surface at this height, and does not topple."""
    is_steady = tipping_angle(solid.hull, solid.bulk.centre, pose[2, :3], 2 * ON_PATH) > -1e-3
    return bool(is_steady and abs(apply(pose, solid.hull)[:, 2].min() - level) <= ON_PATH)


def _marks(poses: Array, solid: Solid) -> Array:
    """Where four corners of the solid's box are, for each pose."""
    corners = np.where(np.vstack([np.eye(3), np.ones(3)]), solid.high, solid.low)
    return corners @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]


def distances(first: Array, second: Array, solid: Solid) -> Array:
    return np.linalg.norm(_marks(first, solid) - _marks(second, solid), axis=2).max(axis=1)


def follows(actual: Array, path: list[Array], solid: Solid) -> bool:
    """Whether displacements run from a path's start to its end, and never leave it."""
    from scipy.spatial import KDTree

    if distances(actual[[0, -1]], np.array([path[0], path[-1]]), solid).max() > ON_PATH:
        return False
    stride = 2 * NEAR_STRIDE if is_straight(path) else 0.2 * NEAR_STRIDE  # chords have to stay near their arcs
    wanted = _marks(np.array(along_path([path[0], *path], solid.hull, stride)), solid).reshape(-1, 12)
    marks = _marks(actual, solid).reshape(-1, 1, 12)
    legs = np.diff(wanted, axis=0)
    nearby = KDTree(wanted[:-1] + legs / 2).query(marks[:, 0], [k + 1 for k in range(min(4, len(legs)))])[1]
    legs = legs[nearby]
    offsets = marks - wanted[nearby]
    shares = np.clip((offsets * legs).sum(axis=2) / ((legs * legs).sum(axis=2) + 1e-300), 0, 1)
    return bool(np.linalg.norm(offsets - shares[..., None] * legs, axis=2).min(axis=1).max() <= 2 * ON_PATH)
