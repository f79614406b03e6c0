"""From the simulator's wandering trail to a short path that is verified on the full meshes."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, twist_between
from asap.geometry.motions import PLANNED, group_collision
from asap.geometry.scene import Parts, Scene
from asap.physics.contact_sim.pushing import Pusher

_LOOK_AHEAD = (48, 16, 5, 2, 1)
_UNSEEN = 0.17  # tolerances by which a leg may be deeper than the simulator took it to be
_FINER = 4  # strides of the careful run, to one of the search


def smoothed(
    scene: Scene, moving: Parts, fixed: Parts, trail: Array, stride: float, sinking: float, check: Callable[[], None]
) -> list[Array] | None:
    """Displacements that lead from the assembled place to near the trail's end; None if the trail does not hold up.

    The parts sink `sinking` tolerances into each other only where there is no clearance at all.
    """
    smallest = min(sorted(moving | fixed), key=scene.part_resolution)
    pushers = [Pusher(scene, moving, fixed, lambda part: scene.probes(part, smallest), each) for each in (0, sinking)]
    path = _retraced(pushers, trail, stride, check)

    def is_free(start: Array, end: Array, share: float) -> bool:
        check()
        return group_collision(scene, sorted(moving), sorted(fixed), start, end, share) is None

    return None if path is None else _corners(path, is_free, max(PLANNED, sinking + _UNSEEN))


def _retraced(pushers: list[Pusher], trail: Array, stride: float, check: Callable[[], None]) -> list[Array] | None:
    """The trail followed again with dense probes, steering as far ahead as can be reached."""
    tips = pushers[0].tips
    marks = tips @ trail[:, :3, :3].transpose(0, 2, 1) + trail[:, None, :3, 3]
    path, at, misses = [trail[0]], 0, 0
    while at < len(trail) - 1:
        check()
        away = np.linalg.norm(marks[at:] - apply(path[-1], tips), axis=2).max(axis=1)
        loops = [at + int(np.flatnonzero(away <= max(reach * stride, away[0]))[-1]) for reach in (20, 8, 3)]
        targets = {min(index, len(trail) - 1) for index in (*loops, *(at + ahead for ahead in _LOOK_AHEAD))}
        for pusher, target in product(pushers, sorted(targets - {at}, reverse=True)):
            poses, left = _steer(pusher, path[-1], trail[target], stride / _FINER)
            if left < 0.4 * stride:
                misses = 0
                break
        else:  # a pose that the coarse probes allowed may be out of reach, and the next ones not
            misses += 1
            if misses > 12:
                return None
        path, at = path + poses, target
    return path


def _steer(pusher: Pusher, pose: Array, target: Array, stride: float) -> tuple[list[Array], float]:
    """Poses toward a target, for as long as it gets nearer, and the distance that is left."""
    goal, poses = apply(target, pusher.tips), list[Array]()
    left = float(np.linalg.norm(apply(pose, pusher.tips) - goal, axis=1).max())
    while left > 0.2 * stride:
        twist = twist_between(pose, target)
        twist[:3] += np.cross(twist[3:], apply(pose, pusher.centre))
        steps = pusher.push(pose, twist, min(stride, left), int(np.clip(left / stride / 2, 1, 6)))
        if not len(steps):
            break
        nearer = float(np.linalg.norm(apply(steps[-1], pusher.tips) - goal, axis=1).max())
        if nearer > left - 0.02 * stride:
            break
        poses, pose, left = [*poses, *steps], steps[-1], nearer
    return poses, left


def _corners(path: list[Array], is_free: Callable[[Array, Array, float], bool], most: float) -> list[Array] | None:
    """As few of the poses as still give legs that are free. Where it must, a leg uses the share `most`."""
    corners, last = [0], len(path) - 1
    while (start := corners[-1]) < last:
        for share in sorted({PLANNED, most}):
            reached, span = start, 1
            while reached < last and (span <= 8 or reached - start >= span // 4):
                if is_free(path[start], path[min(start + span, last)], share):
                    reached = min(start + span, last)
                span += max(1, span // 2)
            if reached > start:
                break
        else:
            return None
        corners.append(reached)
    return [path[index] for index in corners[1:]]
