"""Which part to try taking off first."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from asap.core.arrays import Array
from asap.geometry.scene import Parts, Scene

# Scores for the sorted parts of a state, given a seed and which way is up. The lowest goes first.
Order = Callable[[Scene, list[int], int, Array], Array]


def _outside_in(scene: Scene, parts: list[int], seed: int, up: Array) -> Array:
    middle = (scene.lows[parts].min(axis=0) + scene.highs[parts].max(axis=0)) / 2
    return -np.linalg.norm(scene.centres[parts] - middle, axis=1) / scene.size


def _volume(scene: Scene, parts: list[int], seed: int, up: Array) -> Array:
    return np.log([scene.solids[part].bulk.volume for part in parts])


def _contacts(scene: Scene, parts: list[int], seed: int, up: Array) -> Array:
    present = frozenset(parts)
    return np.array([len(scene.neighbours[part] & present) for part in parts])


def _random(scene: Scene, parts: list[int], seed: int, up: Array) -> Array:
    return np.random.default_rng([seed, *parts]).random(len(parts))


ORDERS: dict[str, Order] = {"outside-in": _outside_in, "volume": _volume, "contacts": _contacts, "random": _random}


def ranked(
    order: Order, scene: Scene, seed: int, units: Sequence[Parts], world_from_assembly: Array | None = None
) -> list[Parts]:
    """The units, each by the mean score of its parts."""
    units = sorted(units, key=min)
    parts, sizes = np.fromiter(chain.from_iterable(units), np.int64), np.fromiter(map(len, units), np.int64)
    up = (np.eye(4) if world_from_assembly is None else world_from_assembly)[2, :3]
    members = np.sort(parts)
    scores = np.asarray(order(scene, members.tolist(), seed, up), dtype=float)[np.searchsorted(members, parts)]
    # Rounded, so that rounding noise does not order parts that are alike.
    means = (np.add.reduceat(scores, np.cumsum(sizes) - sizes) / sizes).round(6)
    return [units[number] for number in np.argsort(means, kind="stable").tolist()]
