"""Which part to try taking off first."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array

# Scores for the sorted parts of a state, given a seed. The lowest goes first.
Order = Callable[[Scene, list[int], int], Array]


def _outside_in(scene: Scene, parts: list[int], seed: int) -> Array:
    middle = (scene.lows[parts].min(axis=0) + scene.highs[parts].max(axis=0)) / 2
    return -np.linalg.norm([scene.solids[part].bulk.centre - middle for part in parts], axis=1) / scene.size


def _volume(scene: Scene, parts: list[int], seed: int) -> Array:
    return np.log([scene.solids[part].bulk.volume for part in parts])


def _contacts(scene: Scene, parts: list[int], seed: int) -> Array:
    present = frozenset(parts)
    return np.array([len(scene.neighbours[part] & present) for part in parts])


def _random(scene: Scene, parts: list[int], seed: int) -> Array:
    return np.random.default_rng([seed, *parts]).random(len(parts))


ORDERS: dict[str, Order] = {"outside-in": _outside_in, "volume": _volume, "contacts": _contacts, "random": _random}


def ranked(order: Order, scene: Scene, parts: Parts, seed: int) -> list[int]:
    members = sorted(parts)
    # Rounded, so that rounding noise does not order parts that are alike.
    return [members[index] for index in np.argsort(np.round(order(scene, members, seed), 6), kind="stable")]
