"""Whether two parts of a scene collide as one follows a path: exact sweeps when straight, probes when turning."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, axis_angle, inverse, screw
from asap.geometry.bvh import build_tree
from asap.geometry.scene import Scene
from asap.geometry.sweeps import SweepEffort, answers, as_one, is_free, is_hit, sweep
from asap.geometry.turning import SWEEPING, turning_collision
from asap.model.cache import Arrays

# The share of a pair's tolerance that a planned path may use; `check` allows all of it.
PLANNED = 0.7
_RESOLUTION = 0.2  # of a pair's tolerance
_CURVED_LEGS = 32
_KEY = struct.Struct("3i")
_HOME = np.eye(4)

_Ray = tuple[int, int, bytes]  # a part, a later one, and the key of the direction in which the first leaves


def is_straight(path: Sequence[Array] | Array) -> bool:
    return bool(np.ptp(np.asarray(path)[:, :3, :3], axis=0).max() <= 1e-9)


def direction_key(direction: Array) -> bytes:
    """The same for directions that differ by rounding alone."""
    x, y, z = direction.tolist()
    return _KEY.pack(round(x * 1e5), round(y * 1e5), round(z * 1e5))


def slide_collision(
    scene: Scene,
    a: int,
    b: int,
    start: Array,
    direction: Array,
    length: float,
    share: float = PLANNED,
    effort: SweepEffort | None = None,
) -> Array | None:
    """Where `a` sinks into `b` as it slides `length` from the displacement `start`; None if it does not."""
    effort = effort or SweepEffort()
    if np.abs(start - _HOME).max() >= 1e-9:
        return effort.pay(_swept(scene, a, b, start, direction, length, share, effort.left))
    if share >= PLANNED and not blocks(scene, a, b, direction):
        return None
    a, b, motion = scene.first_like(a, b)
    direction = direction if motion is None else direction @ motion[:3, :3]
    place = effort.pay(_swept(scene, a, b, _HOME, direction, length, share, effort.left))
    return place if place is None or motion is None else apply(motion, place)


def blocks(scene: Scene, a: int, b: int, direction: Array, effort: float = math.inf) -> bool:
    """Whether `b` stops `a` from leaving its assembled place in this direction. May raise `Unsettled`.

    The answer does not depend on what was asked before, so another thread may ask ahead.
    """
    ray = _ray(scene, a, b, direction)
    if (swept := scene.sweeps.get(ray)) is None or not answers(swept, effort):
        direction = np.array(_KEY.unpack(ray[2])) / math.hypot(*_KEY.unpack(ray[2]))
        swept = scene.sweeps[ray] = _swept(scene, ray[0], ray[1], _HOME, direction, math.inf, PLANNED, effort)
    return SweepEffort(effort).pay(swept) is not None


def _ray(scene: Scene, a: int, b: int, direction: Array) -> _Ray:
    """The same whichever of the two moves, and for all pairs that meet alike."""
    a, b, motion = scene.first_like(a, b)
    direction = direction if motion is None else direction @ motion[:3, :3]
    return (a, b, direction_key(direction)) if a < b else (b, a, direction_key(-direction))


def _swept(
    scene: Scene, a: int, b: int, start: Array, direction: Array, length: float, share: float, effort: float
) -> Array:
    moving, fixed, tolerance = scene.solids[a], scene.solids[b], scene.pair_tolerance(a, b)
    overlap, interferes = scene.overlap(a, b), scene.interferes(a, b)
    allowed, resolution = share * tolerance, _RESOLUTION * (scene.pair_resolution(a, b) if interferes else tolerance)

    def work() -> Arrays:
        is_turned = start is not _HOME and np.abs(start[:3, :3] - np.eye(3)).max() > 1e-9
        tree = build_tree(moving.corners @ start[:3, :3].T) if is_turned else moving.tree
        line = start[:3, 3], direction, length
        if not interferes:
            return [sweep(tree, fixed.tree, *line, overlap + allowed, resolution, effort)]
        # It has to pass two sweeps. The one without the shared material is the stricter, but has no quick first look.
        rows = [sweep(tree, fixed.tree, *line, overlap + allowed, resolution, 0.0)]
        if not is_hit(rows[-1]):
            turn, zone = start[:3, :3], scene.overlap_zone(a, b)
            other = build_tree(fixed.corners @ turn.T) if is_turned else fixed.tree
            assembled = (moving.tree, zone.planes), (other, zone.turned(turn))
            rows.append(sweep(tree, fixed.tree, *line, allowed, resolution, effort, assembled))
        if is_free(rows[-1]):
            rows.append(sweep(tree, fixed.tree, *line, overlap + allowed, resolution, effort))
        return [as_one(rows)]

    sizes = length, overlap, interferes, allowed, resolution, effort
    return scene.cache.recall(lambda: ("sweep", moving.digest, fixed.digest, start, direction, *sizes), work)[0]


def leg_collision(scene: Scene, a: int, b: int, start: Array, end: Array, share: float = PLANNED) -> Array | None:
    """Where `a` sinks into `b` on the screw motion between two displacements; None if it does not."""
    straight = is_straight([start, end])
    if straight and np.abs(start - _HOME).max() < 1e-9:  # `blocks` remembers these
        return _straight_collision(scene, a, b, start, end, share)
    legs = {a: (start, end), b: (inverse(start), inverse(end))}
    key = (min(a, b), max(a, b), np.rint(np.array(legs[min(a, b)]) * 1e8).astype(np.int64).tobytes())
    if scene.free_legs.get(key, math.inf) <= share:
        return None
    place = (_straight_collision if straight else _screwing_collision)(scene, a, b, start, end, share)
    if place is None:
        scene.free_legs[key] = share
    return place


def _straight_collision(scene: Scene, a: int, b: int, start: Array, end: Array, share: float) -> Array | None:
    travel = end[:3, 3] - start[:3, 3]
    length = float(np.linalg.norm(travel))
    return slide_collision(scene, a, b, start, travel / length, length, share) if length > 0 else None


def _screwing_collision(scene: Scene, a: int, b: int, start: Array, end: Array, share: float) -> Array | None:
    sweeping = axis_angle(end @ inverse(start))[1] > SWEEPING
    place = turning_collision(scene, a, b, scene.probes(a, b, sweeping), start, end, share)
    if place is not None:
        return place
    return turning_collision(scene, b, a, scene.probes(b, a, sweeping), inverse(start), inverse(end), share)


def relative_path(path: Sequence[Array], other: Sequence[Array]) -> list[Array]:
    """One path as seen from another that runs in step with it."""
    result = [inverse(other[0]) @ path[0]]
    for ours, theirs in zip(pairwise(path), pairwise(other)):
        one_moves = np.allclose(*ours, rtol=0, atol=1e-12) or np.allclose(*theirs, rtol=0, atol=1e-12)
        if not one_moves and not (is_straight(ours) and is_straight(theirs)):  # no constant screw describes it
            shares = np.arange(1, _CURVED_LEGS) / _CURVED_LEGS
            result += [inverse(screw(*theirs, share)) @ screw(*ours, share) for share in shares]
        result.append(inverse(theirs[1]) @ ours[1])
    return result


def within_reach(scene: Scene, part: int, others: Sequence[int], start: Array, end: Array) -> list[int]:
    """Those of the others whose boxes the part could meet on a leg, the nearest to its start first."""
    middle, half = (scene.lows[part] + scene.highs[part]) / 2, (scene.highs[part] - scene.lows[part]) / 2
    ends = np.array([pose[:3, :3] @ middle + pose[:3, 3] for pose in (start, end)])
    if is_straight([start, end]):
        reach = np.abs(start[:3, :3]) @ half
    else:  # an arc of under 180 degrees stays within half its chord of the chord
        reach = np.linalg.norm(half) + np.linalg.norm(ends[1] - ends[0]) / 2
    members = np.array(others, dtype=np.int64)
    lows, highs = scene.lows[members], scene.highs[members]
    met = ((lows <= ends.max(axis=0) + reach) & (highs >= ends.min(axis=0) - reach)).all(axis=1)
    away = np.linalg.norm(np.clip(ends[0], lows[met], highs[met]) - ends[0], axis=1)
    return members[met][np.argsort(away, kind="stable")].tolist()


def group_collision(
    scene: Scene, group: Sequence[int], others: Sequence[int], start: Array, end: Array, share: float = PLANNED
) -> tuple[int, int, Array] | None:
    """The first two parts found to collide as a group follows a leg past others that stand still, and where."""
    for a in group:
        for b in within_reach(scene, a, others, start, end):
            if (place := leg_collision(scene, a, b, start, end, share)) is not None:
                return a, b, place
    return None
