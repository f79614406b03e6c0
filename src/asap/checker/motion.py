"""Whether each step's parts start apart, and get home without passing through each other or the table."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.geometry.sweeps import sweep_collision
from asap.geometry.tree import build_tree, depths_and_feet
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.model.plan import Plan, Step
from asap.model.transforms import along_path, apply, from_pose, inverse, screw

_RESOLUTION = 0.2  # of a pair's tolerance


def path_faults(plan: Plan, scene: Scene, deadline: Deadline) -> Iterator[str]:
    for number, step in enumerate(plan.steps, 1):
        yield from (f"step {number}: {fault}" for fault in _step_faults(step, scene, plan.gravity, deadline))


def _step_faults(step: Step, scene: Scene, gravity: bool, deadline: Deadline) -> Iterator[str]:
    groups = [sorted(scene.indices(move.parts)) for move in step.moves]
    paths = [[from_pose(pose) for pose in move.path] for move in step.moves]
    if step.onto:
        groups.append(sorted(scene.indices(step.onto)))
        paths.append([np.eye(4)] * len(paths[0]))
    hulls = [scene.hull_points(group) for group in groups]

    for group, hull, path in zip(groups, hulls, paths) if gravity else ():
        instants = path if _is_straight(path) else along_path(path, hull, 5 * scene.tolerance)
        lowest = min(apply(from_pose(step.pose) @ instant, hull)[:, 2].min() for instant in instants)
        if lowest < -scene.tolerance:
            yield f"{', '.join(scene.named(group))} goes {-lowest * 1e3:.3g} mm through the table"

    for i, j in combinations(range(len(groups)), 2):
        guesses = [paths[i][0][:3, 3] - paths[j][0][:3, 3], *(paths[i][k][:3, 3] for k in range(1, len(paths[i]) - 1))]
        if not _are_apart(apply(paths[i][0], hulls[i]), apply(paths[j][0], hulls[j]), guesses, scene.tolerance):
            yield f"{scene.names[groups[i][0]]} does not start clear of {', '.join(scene.named(groups[j]))}"
        for a in groups[i]:
            for b in _within_range(scene, a, groups[j], paths[i], paths[j]):
                deadline.check()
                if _collide(scene, a, b, paths[i], paths[j]):
                    yield f"{scene.names[a]} passes through {scene.names[b]}"


def _is_straight(path: list[Array]) -> bool:
    return bool(np.ptp(np.array(path)[:, :3, :3], axis=0).max() <= 1e-9)


def _within_range(scene: Scene, part: int, others: list[int], path: list[Array], their_path: list[Array]) -> list[int]:
    """Those of the others whose boxes the part's box could meet."""
    if not _is_straight([np.eye(4), *path, *their_path]):
        return others
    offsets = np.array([ours[:3, 3] - theirs[:3, 3] for ours, theirs in zip(path, their_path)])
    low, high = scene.lows[part] + offsets.min(axis=0), scene.highs[part] + offsets.max(axis=0)
    return np.array(others)[((scene.lows[others] <= high) & (scene.highs[others] >= low)).all(axis=1)].tolist()


def _are_apart(first: Array, second: Array, guesses: list[Array], tolerance: float) -> bool:
    """Whether a plane parts two sets of points."""

    def parts_them(normal: Array) -> bool:
        length = np.linalg.norm(normal)
        return bool(length > 0 and (first @ normal).min() - (second @ normal).max() >= -tolerance * length)

    if any(map(parts_them, guesses)):
        return True
    from scipy.optimize import linprog

    # Unknowns: the plane's normal and level, and how far the second set crosses it.
    middle, size = first.mean(axis=0), np.ptp(np.vstack([first, second]), axis=0).max()
    behind = np.column_stack([(middle - first) / size, np.ones(len(first)), np.zeros(len(first))])
    ahead = np.column_stack([(second - middle) / size, -np.ones((len(second), 2))])
    between = [[*(middle - second.mean(axis=0)) / size, 0, 0]]
    fit = linprog(
        [0, 0, 0, 0, 1], np.vstack([behind, ahead]), np.zeros(len(first) + len(second)), between, [1], (None, None)
    )
    return bool(fit.success) and parts_them(fit.x[:3])


def _collide(scene: Scene, a: int, b: int, path_a: list[Array], path_b: list[Array]) -> bool:
    first, second, tolerance = scene.solids[a], scene.solids[b], scene.pair_tolerance(a, b)
    limit = scene.overlap(a, b) + tolerance
    for k in range(len(path_a) - 1, 0, -1):  # outward, from the assembled place
        legs = [path_a[k], path_a[k - 1]], [path_b[k], path_b[k - 1]]
        if not all(map(_is_straight, legs)):
            if _sampled_collision(first, second, *legs, limit, tolerance):
                return True
            continue
        start, end = (inverse(pose_b) @ pose_a for pose_a, pose_b in zip(*legs))
        travel, tree = end[:3, 3] - start[:3, 3], first.tree
        if not _is_straight([start, np.eye(4)]):
            tree = build_tree(first.corners @ start[:3, :3].T)
        length = float(np.linalg.norm(travel))
        if length > 0:
            hit = sweep_collision(
                tree, second.tree, start[:3, 3], travel / length, length, limit, _RESOLUTION * tolerance
            )
            if hit is not None:
                return True
    return False


def _sampled_collision(
    first: Solid, second: Solid, leg_a: list[Array], leg_b: list[Array], limit: float, tolerance: float
) -> bool:
    """For a motion with a turn in it: surface points of each solid against the other, at close instants."""
    count = sum(len(along_path(leg, solid.hull, tolerance)) for leg, solid in ((leg_a, first), (leg_b, second)))
    shares = np.linspace(0, 1, count)
    relative = [inverse(screw(leg_b[0], leg_b[1], share)) @ screw(leg_a[0], leg_a[1], share) for share in shares]
    for moving, fixed, instants in ((first, second, relative), (second, first, list(map(inverse, relative)))):
        points = np.vstack([moving.samples, moving.vertices])
        anchors, room = np.full_like(points, math.inf), np.zeros(len(points))  # safe within `room` of the anchor
        for instant in instants:
            now = apply(instant, points)
            due = ((now > fixed.low) & (now < fixed.high)).all(axis=1) & (np.linalg.norm(now - anchors, axis=1) >= room)
            depths = depths_and_feet(fixed.tree, now[due])[0]
            if depths.max(initial=0.0) > limit:
                return True
            anchors[due], room[due] = now[due], limit - depths
    return False
