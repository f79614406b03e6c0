"""From the simulator's wandering trail to a short path that is verified on the full meshes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asap.geometry.motions import group_collision
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.transforms import apply, twist_between
from asap.physics.pushing import Pusher

_SINKINGS = (0.0, 0.35)  # tolerances; the second is for passages with no clearance at all
_LOOK_AHEAD = (48, 16, 5, 2, 1)
_FINER = 4  # strides of the careful run, to one of the search


def smoothed(
    scene: Scene, moving: Parts, fixed: Parts, trail: Array, stride: float, check: Callable[[], None]
) -> list[Array] | None:
    """Displacements that lead from the assembled place to near the trail's end; None if the trail does not hold up."""
    smallest = min(sorted(moving | fixed), key=scene.part_tolerance)
    for sinking in _SINKINGS:
        pusher = Pusher(scene, moving, fixed, lambda part: scene.probes(part, smallest), sinking)
        retraced = _retraced(pusher, trail, stride, check)
        if retraced is not None and (corners := _corners(scene, moving, fixed, retraced, check)) is not None:
            return corners
    return None


def _retraced(pusher: Pusher, trail: Array, stride: float, check: Callable[[], None]) -> list[Array] | None:
    """The trail followed again with dense probes, steering as far ahead as can be reached."""
    marks = pusher.tips @ trail[:, :3, :3].transpose(0, 2, 1) + trail[:, None, :3, 3]
    path, at, misses = [trail[0]], 0, 0
    while at < len(trail) - 1:
        check()
        away = np.linalg.norm(marks[at:] - apply(path[-1], pusher.tips), axis=2).max(axis=1)
        loops = [at + int(np.flatnonzero(away <= max(reach * stride, away[0]))[-1]) for reach in (20, 8, 3)]
        targets = {min(index, len(trail) - 1) for index in (*loops, *(at + ahead for ahead in _LOOK_AHEAD))}
        for target in sorted(targets - {at}, reverse=True):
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


def _corners(
    scene: Scene, moving: Parts, fixed: Parts, path: list[Array], check: Callable[[], None]
) -> list[Array] | None:
    """As few of the poses as still give legs that are free."""

    def is_free(start: int, end: int) -> bool:
        check()
        return group_collision(scene, sorted(moving), sorted(fixed), path[start], path[end]) is None

    corners, last = [0], len(path) - 1
    while (start := corners[-1]) < last:
        reached, span = start, 1
        while reached < last and (span <= 8 or reached - start >= span // 4):
            if is_free(start, min(start + span, last)):
                reached = min(start + span, last)
            span += max(1, span // 2)
        if reached == start:
            return None
        corners.append(reached)
    return [path[index] for index in corners[1:]]
