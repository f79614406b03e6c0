"""The few axes that stand out among many directions."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array

_CELLS = 200  # per unit, so a cell is about 0.3 degrees
_SAME = np.cos(0.004)
_SKEW = np.array([0.5377, 0.3188, 0.7806])  # picks a sign for each axis; no usual axis is square to it


def dominant_axes(vectors: Array, weights: Array, most: int) -> Array:
    """Up to `most` unit axes, heaviest first. Opposite vectors count as one axis."""
    lengths = np.linalg.norm(vectors, axis=1)
    usable = (lengths > 0) & (weights > 0)
    units, weights = vectors[usable] / lengths[usable, None], weights[usable]
    units = units * np.where(units @ _SKEW < 0, -1.0, 1.0)[:, None]
    keys = (np.round(units * _CELLS).astype(np.int64) + _CELLS) @ (2 * _CELLS + 1) ** np.arange(3)
    _, members, cell = np.unique(keys, return_index=True, return_inverse=True)
    totals = np.bincount(cell, weights)
    axes: list[Array] = []
    for heaviest in np.argsort(-totals, kind="stable")[: 3 * most]:
        if len(axes) == most or totals[heaviest] < 0.01 * totals.max():
            break
        seed = units[members[heaviest]]
        if all(abs(seed @ axis) < _SAME for axis in axes):
            near = units @ seed > _SAME
            axis = _weighted_median(units[near], weights[near])
            axes.append(axis / np.linalg.norm(axis))
    return np.array(axes).reshape(-1, 3)


def _weighted_median(values: Array, weights: Array) -> Array:
    # A mean would be bent by a few nearly parallel strays, and a tight fit needs the exact axis.
    order = np.argsort(values, axis=0)
    middle = np.argmax(np.cumsum(weights[order], axis=0) >= weights.sum() / 2, axis=0)
    return values[order[middle, np.arange(3)], np.arange(3)]
