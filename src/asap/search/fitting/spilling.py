"""Whether anything falls out while a group is turned over."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import translation, upright
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.stability import Statics

_STRIDE = np.pi / 4  # between the instants at which it is let go


def spilt(statics: Statics, scene: Scene, parts: Parts, held: Parts, start_up: Array, end_up: Array) -> Parts:
    """What falls off when the group is lifted by the `held` parts and turned, the best way round. Empty if nothing."""
    if len(statics.bodies(parts)) == 1:
        return frozenset()
    aloft, first = translation([0.0, 0.0, 10 * scene.size]), frozenset[int]()
    for ups in _turns(start_up, end_up):
        falling = next(filter(None, (statics.falling(parts, aloft @ upright(up), held) for up in ups)), frozenset())
        if not falling:
            return falling
        first = first or falling
    return first


def _turns(start: Array, end: Array) -> Iterator[list[Array]]:
    """Which way is up, instant by instant. A half turn can go by any side."""
    angle = float(np.arccos(np.clip(start @ end, -1, 1)))
    sides = [end - (start @ end) * start]
    if np.linalg.norm(sides[0]) < 1e-3:
        sides = [sign * side for side in upright(start)[:2, :3] for sign in (1, -1)]
    angles = np.linspace(0, angle, int(np.ceil(angle / _STRIDE - 1e-6)) + 1)[1:-1]
    for side in sides:
        yield [start, end, *(np.cos(each) * start + np.sin(each) * side / np.linalg.norm(side) for each in angles)]
