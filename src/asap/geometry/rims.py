"""The rim of a heap of triangles: the edges that no other triangle runs along the opposite way."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], dtype=np.uint64)


def rim_of(corners: Array) -> Array:
    """The start and the end of each, for triangles given as (n, 3, 3). Corners are told apart by their hashes."""
    points = corners.reshape(-1, 3) + 0.0  # so that -0 is 0
    starts = np.zeros(len(points), dtype=np.uint64)
    for bits, mixer in zip(points.view(np.uint64).T, _MIXERS):
        starts = _mixed(starts ^ bits, mixer)
    ends = starts.reshape(-1, 3)[:, [1, 2, 0]].ravel()
    keys = _mixed(np.minimum(starts, ends) * _MIXERS[0] + np.maximum(starts, ends), _MIXERS[1])
    senses = (starts < ends).astype(np.int64) - (starts > ends)
    if not keys.view(np.int64) @ senses:  # closed, as most are
        return np.empty((0, 2, 3))
    _, sides, edges = np.unique(keys, return_index=True, return_inverse=True)
    surplus = np.bincount(edges, senses).astype(np.int64) * senses[sides]
    sides, surplus = np.repeat(sides, np.abs(surplus)), np.repeat(surplus, np.abs(surplus))
    rim = np.stack([points[sides], points[sides - sides % 3 + (sides + 1) % 3]], axis=1)
    return np.where(surplus[:, None, None] > 0, rim, rim[:, ::-1])


def _mixed(bits: Array, mixer: Array) -> Array:
    bits = (bits ^ (bits >> np.uint64(32))) * mixer
    return bits ^ (bits >> np.uint64(29))
