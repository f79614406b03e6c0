"""Whether anything falls out while a group is turned over."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import translation, upright
from asap.geometry.scene import Parts, Scene
from asap.paths.straight import StraightPaths
from asap.physics.statics.stability import Statics

_STRIDE = np.pi / 4  # between the instants at which it is let go


def spilt(
    statics: Statics, paths: StraightPaths, scene: Scene, parts: Parts, held: Parts, ups: tuple[Array, Array]
) -> Parts:
    """What falls off when the group is lifted by the `held` parts and turned, the best way round. Empty if nothing."""
    if len(statics.bodies(parts)) == 1:
        return frozenset()

    def lost(up: Array) -> Parts:
        pose, kept = translation([0.0, 0.0, 10 * scene.size]) @ upright(up), held
        while falling := statics.falling(parts, pose, kept):
            if any(paths.why_blocked(body, parts - body) is None for body in statics.bodies(falling)):
                break
            kept |= falling  # they only rattle
        return falling

    first = frozenset[int]()
    for instants in _turns(*ups):
        if not (falling := next(filter(None, map(lost, instants)), frozenset[int]())):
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
