"""Whether a part that clears the others as modelled runs into them once loose ones have settled."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, inverse, screw
from asap.geometry.bvh import cast_rays
from asap.geometry.motions import is_straight, within_reach
from asap.geometry.probes import CORNER, FACING
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.resting import Rest

_MARGIN = 1.5  # on how far a part settles, since a fit with no room to spare is left to luck
_HEAD_ON = 0.9  # cosine; a face that is more slanted is a lead-in, and lines the two up


def in_the_way(scene: Scene, rest: Rest, moved: Parts, path: Sequence[Array]) -> Parts:
    """The settled parts that the moved ones would run into, face to face, short of their seat."""
    found = set()
    for body, displacement in rest.settled.items():
        settled = screw(np.eye(4), displacement, _MARGIN)
        corners = scene.hull_points(body)
        seat = float(np.linalg.norm(apply(settled, corners) - corners, axis=1).max()) + scene.tolerance
        for leg in filter(is_straight, pairwise(path)):
            for a in moved:
                found |= {
                    b for b in within_reach(scene, a, sorted(body), *leg) if _jams(scene, a, b, leg, settled, seat)
                }
    return frozenset(found)


def _jams(scene: Scene, a: int, b: int, leg: tuple[Array, Array], settled: Array, seat: float) -> bool:
    start, end = (inverse(settled) @ pose for pose in leg)
    if (_meetings(scene, a, b, start, end, seat) & ~_meetings(scene, a, b, *leg, seat, True)).any():
        return True
    backward = _meetings(scene, b, a, inverse(start), inverse(end), seat)
    return bool((backward & ~_meetings(scene, b, a, inverse(leg[0]), inverse(leg[1]), seat, True)).any())


def _meetings(scene: Scene, own: int, other: int, start: Array, end: Array, seat: float, at_all: bool = False) -> Array:
    """Which points on a part's rims meet the other head on, or `at_all`, more than `seat` before the leg's end."""
    rims = scene.rims(own)
    travel = end[:3, 3] - start[:3, 3]
    length = float(np.linalg.norm(travel))
    met = np.zeros(len(rims), dtype=bool)
    if length > seat:
        heading = travel / length
        leading = rims[:, FACING:CORNER] @ (heading @ start[:3, :3]) > _HEAD_ON
        runs, normals = cast_rays(scene.solids[other].tree, apply(start, rims[leading, :FACING]), heading)
        met[leading] = (runs < length - seat) & (at_all | (normals @ heading < -_HEAD_ON))
    return met
