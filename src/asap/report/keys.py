"""A body's motion as key frames, for players that interpolate position and rotation apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import to_pose, translation


class Keys(NamedTuple):
    middle: Array  # of the body's box, in its own frame
    times: Array
    poses: Array  # rows of where that middle is, and how the body is turned


def keys_of(vertices: Array, times: Sequence[float] | Array, poses: Sequence[Array] | Array) -> Keys:
    """Keys inside a stretch without motion are left out."""
    middle = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    changes = np.abs(np.diff(poses, axis=0)).max(axis=(1, 2)) > 1e-9
    kept = np.flatnonzero(np.append(True, changes) | np.append(changes, False))
    rows = np.array([to_pose(poses[key] @ translation(middle)) for key in kept.tolist()])
    return Keys(middle, np.array(times)[kept], rows)
