"""Convex pieces for each part of a plan, that leave room for all that comes near it during the build."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from asap.execution.convex_pieces import convex_pieces
from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.geometry.tree import depths_and_feet
from asap.model.assembly import Array
from asap.model.plan import ArmStep, Plan, Step
from asap.model.transforms import along_path, apply, from_pose, inverse, translation
from asap.robot.gripper import Gripper

SLACK = 2e-5  # m: the most that a piece bulges towards a mating part
_MAX_SHAVED = 3e-4  # m taken off each of two parts that overlap
_SAMPLES = 4000
_INSTANTS = 10  # of a path, at which two parts are compared
_FINGER_GRID = 5


def part_pieces(plan: Plan, scene: Scene, gripper: Gripper, margin: float) -> list[list[Array]]:
    """`margin` is what the simulator adds around each piece."""
    rng = np.random.default_rng(0)
    surfaces = [np.vstack([solid.sample_surface(_SAMPLES, rng)[0], solid.samples]) for solid in scene.solids]
    keep_out: list[list[Array]] = [[np.empty((0, 3))] for _ in scene.solids]
    shaved = np.zeros(len(scene.solids))
    joined = {scene.indices(joint.parts) for joint in plan.joints}

    def keep_apart(a: int, b: int, a_from_b: Array) -> None:
        solid, other = scene.solids[a], scene.solids[b]
        # The other's surface, sampled evenly and where it is nearest to ours.
        ours = _within(other, apply(inverse(a_from_b), surfaces[a]), scene.reach)
        theirs = np.vstack([surfaces[b], depths_and_feet(other.tree, ours, np.inf)[1]])
        keep_out[a].append(_within(solid, apply(a_from_b, theirs)))

    for step in plan.steps:
        moved, onto = sorted(scene.indices(step.moved)), sorted(scene.indices(step.onto))
        for a, b in ((a, b) for a in moved for b in onto if {a, b} not in joined):
            shaved[[a, b]] = np.maximum(shaved[[a, b]], min(scene.overlap(a, b) / 2, _MAX_SHAVED))
            for displacement in _close_instants(step, scene.solids[a], scene.solids[b]):
                keep_apart(b, a, displacement)
                keep_apart(a, b, inverse(displacement))
        if step.arm is not None:
            fingers = _finger_points(step.arm, gripper)
            backward = [translation(-0.004 * k * from_pose(step.arm.grasp)[:3, 2]) for k in range(10)]
            along = along_path([from_pose(pose) for pose in step.moves[0].path], fingers, 0.004)[-10:]
            swept = np.vstack([apply(shift, fingers) for shift in (*backward, *along)])
            for part in (*moved, *onto):
                keep_out[part].append(_within(scene.solids[part], swept))
    return [
        convex_pieces(solid, np.vstack(points), SLACK, margin + SLACK + shave)
        for solid, points, shave in zip(scene.solids, keep_out, shaved)
    ]


def _within(solid: Solid, points: Array, padding: float = 0.0) -> Array:
    return points[((points >= solid.low - padding) & (points <= solid.high + padding)).all(axis=1)]


def _close_instants(step: Step, moving: Solid, fixed: Solid) -> Iterator[Array]:
    """A few displacements along the path, among those at which the two boxes meet."""
    path = next([from_pose(pose) for pose in move.path] for move in step.moves if moving.name in move.parts)
    close = []
    for instant in along_path(path, moving.hull, min(moving.diagonal, fixed.diagonal) / 50):
        points = apply(instant, moving.hull)
        if ((points.min(axis=0) <= fixed.high + SLACK) & (points.max(axis=0) >= fixed.low - SLACK)).all():
            close.append(instant)
    return iter(close[:: -1 - len(close) // _INSTANTS])


def _finger_points(arm: ArmStep, gripper: Gripper) -> Array:
    """Points on the gripper's shapes, closed and open, in the assembly frame."""
    line = np.linspace(-1, 1, _FINGER_GRID)
    cube = np.stack(np.meshgrid(line, line, line), axis=-1).reshape(-1, 3)
    skin = cube[np.abs(cube).max(axis=1) == 1]
    poses = gripper.shape_poses(np.array([from_pose(arm.grasp)] * 2), np.array([arm.width, arm.opening]))
    return np.vstack([apply(pose, skin * shape[1:]) for row in poses for shape, pose in zip(gripper.shapes, row)])
