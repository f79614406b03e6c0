"""A way out in two straight legs: off the seat, and then aside of what stands further on."""

from __future__ import annotations

from itertools import islice

import numpy as np

from asap.core.transforms import translation
from asap.geometry.motions import group_collision
from asap.geometry.scene import Parts, Scene
from asap.paths.separations import Separation, line_out
from asap.paths.straight import StraightPaths

_FIRST_LEGS = 3


def dogleg(scene: Scene, paths: StraightPaths, group: Parts, others: Parts) -> Separation | None:
    seat = others & frozenset().union(*(scene.neighbours[part] for part in group))
    if not seat or seat == others:
        return None
    members, rest, directions = sorted(group), sorted(others), paths.ranked(group, others, None)
    for off_seat in islice(paths.lines(group, seat, None), _FIRST_LEGS):
        lead = translation(off_seat.direction * off_seat.length)
        if group_collision(scene, members, rest, np.eye(4), lead) is not None:
            continue
        for direction in directions[np.abs(directions @ off_seat.direction) < 0.1]:
            line = line_out(scene, group, others, direction, [lead])
            if group_collision(scene, members, rest, lead, line.path[0]) is None:
                return Separation([(group, line)], others)
    return None
