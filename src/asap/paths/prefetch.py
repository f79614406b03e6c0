"""Sweeps that the search is likely to ask for, done ahead of it on spare cores."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import partial

import numpy as np

from asap.core.parallel import on_spare_cores
from asap.geometry.motions import blocks
from asap.geometry.scene import Scene

_HEAVY = 1500  # triangles of a pair; a lighter sweep takes less time than handing it over
_SLIDING = -0.02  # the least cosine between a direction and the normals of contacts that it slides past


def sweeping_ahead(scene: Scene, jobs: int | None) -> AbstractContextManager[None]:
    """Every two parts that touch have to be parted once, mostly along the smaller one's main axis."""
    faces = [len(solid.faces) for solid in scene.solids]
    pairs = [(a, b) for a, b in scene.first_pairs if faces[a] + faces[b] > _HEAVY and b in scene.neighbours[a]]
    pairs.sort(key=lambda pair: -faces[pair[0]] * faces[pair[1]])
    return on_spare_cores(partial(_sweep_pair, scene), pairs, scene.threads_worth(jobs))


def _sweep_pair(scene: Scene, pair: tuple[int, int]) -> None:
    contacts, axes = scene.contacts(*pair), min((scene.solids[part] for part in pair), key=lambda s: s.diagonal).axes
    normals = contacts.normals[contacts.gaps <= scene.pair_resolution(*pair)]
    for direction in np.vstack([axes[:1], -axes[:1]]):
        if (normals @ direction).min(initial=0.0) >= _SLIDING:
            blocks(scene, *pair, direction)
