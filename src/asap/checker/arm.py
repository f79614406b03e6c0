"""Whether the arm's saved trajectories really fetch each part and carry it along its path, touching nothing."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.model.assembly import Array
from asap.model.cell import WorkCell
from asap.model.deadline import Deadline
from asap.model.plan import ArmStep, Plan, Step
from asap.model.transforms import along_path, apply, from_pose, inverse, translation
from asap.robot.arm_check import fits_on_table
from asap.robot.collisions import CollisionModel, Load, Obstacles
from asap.robot.gripper import PAD_GIVE, Gripper
from asap.robot.kinematics import Kinematics
from asap.robot.timing import peaks
from asap.sequence.poses import tipping_angle

_ON_PATH = 5e-5  # m: how closely the carried part follows the plan
_JOINT_GAP = 1e-5  # rad between the end of one motion and the start of the next
_NEAR_STRIDE, _FREE_STRIDE = 0.001, 0.004  # m of travel between tested states


def arm_faults(plan: Plan, cell: WorkCell, scene: Scene, deadline: Deadline) -> Iterator[str]:
    checker = _ArmChecker(plan, cell, scene)
    if problem := checker.model.why_home_is_unsafe():
        yield problem
    fetched = [(scene.assembly.index(step.moved[0]), step.arm) for step in plan.steps if step.arm is not None]
    waiting = [Obstacles([scene.solids[part]], from_pose(arm.pickup)) for part, arm in fetched]
    yield from _layout_faults(cell, waiting)
    for number, step in enumerate(plan.steps, 1):
        deadline.check()
        if not fits_on_table(
            cell, apply(from_pose(step.pose), scene.hull_points(scene.indices(step.onto + step.moved)))
        ):
            yield f"step {number}: the product does not fit on the rotary table"
        if step.arm is not None:
            own, *waiting = waiting
            yield from (f"step {number}: {fault}" for fault in checker.step_faults(step, step.arm, own, waiting))


def _layout_faults(cell: WorkCell, waiting: list[Obstacles]) -> Iterator[str]:
    area, boxes = cell.settings.pickup, {}
    for group in waiting:
        solid, pose = group.solids[0], group.cell_from_assembly
        points = apply(pose, solid.hull)
        low, high = boxes[solid.name] = points.min(axis=0), points.max(axis=0)
        inside = all(a - 1e-6 <= low[k] and high[k] <= b + 1e-6 for k, (a, b) in enumerate((area.x, area.y)))
        rests = tipping_angle(solid.hull, solid.bulk.centre, pose[2, :3], 2 * _ON_PATH) > -1e-3
        if not inside or not rests or abs(low[2] - area.z) > _ON_PATH:
            yield f"{solid.name} does not lie at rest in the pickup area"
    for (a, (low_a, high_a)), (b, (low_b, high_b)) in combinations(boxes.items(), 2):
        if ((low_a < high_b) & (low_b < high_a)).all():
            yield f"{a} and {b} wait in the same place"


class _ArmChecker:
    def __init__(self, plan: Plan, cell: WorkCell, scene: Scene) -> None:
        self._plan, self._cell, self._scene = plan, cell, scene
        self._kinematics = Kinematics(cell)
        self.model, self._gripper = CollisionModel(self._kinematics), Gripper(self._kinematics)

    def step_faults(self, step: Step, arm: ArmStep, own: Obstacles, waiting: list[Obstacles]) -> Iterator[str]:
        if broken := list(self._limit_faults(arm)):
            yield from broken  # wild positions would make the dense tests endless
            return
        solid, tool = own.solids[0], from_pose(arm.grasp)
        cell_from_assembly = self._kinematics.table_pose(arm.table_angle) @ from_pose(step.pose)
        paths = {
            motion.phase: self.model.densify(
                np.array(motion.positions),
                _FREE_STRIDE if motion.phase in ("approach", "transfer", "return") else _NEAR_STRIDE,
            )
            for motion in arm.motions
        }
        yield from self._grasp_faults(solid, arm)

        lifted = self._kinematics.tool_poses(paths["lift"]) @ inverse(tool)
        if _distances(lifted[:1], own.cell_from_assembly[None], solid).max() > _ON_PATH:
            yield f"the gripper closes where {solid.name} is not"
        elif (lifted[:, 2, :3] @ solid.hull.T + lifted[:, 2, 3:]).min() < self._cell.settings.pickup.z - _ON_PATH:
            yield f"{solid.name} is pressed into the bench"
        inserted = inverse(cell_from_assembly) @ self._kinematics.tool_poses(paths["insert"]) @ inverse(tool)
        if not _follows(inserted, [from_pose(pose) for pose in step.moves[0].path], solid):
            yield f"the arm does not carry {solid.name} along its path"

        onto = [self._scene.solids[part] for part in sorted(self._scene.indices(step.onto))]
        before, load = [Obstacles(onto, cell_from_assembly), *waiting], Load.of(solid, tool)
        after = [Obstacles([solid, *onto], cell_from_assembly), *waiting]
        closed, opened = self._gripper.angle(arm.width), self._gripper.angle(arm.opening)
        between = np.linspace(closed, opened, 8)

        def states(positions: Array, finger: float | Array) -> Array:
            return self._kinematics.states(positions, finger, arm.table_angle)

        collision = self.model.collision
        hits = {
            "approach": collision(states(paths["approach"], opened), [*before, own], 0.0),
            "reach": collision(states(paths["reach"], opened), [*before, own], 0.0),
            "closing": collision(states(np.tile(paths["lift"][0], (8, 1)), between), before, 0.0),
            "lift": collision(states(paths["lift"], closed), before, 0.0, load, True, before),
            "transfer": collision(states(paths["transfer"], closed), before, 0.0, load),
            "insert": collision(states(paths["insert"], closed), before, 0.0, load, True, waiting),
            "opening": collision(states(np.tile(paths["insert"][-1], (8, 1)), between), before, 0.0),
            "retreat": collision(states(paths["retreat"], opened), after, 0.0),
            "return": collision(states(paths["return"], opened), after, 0.0),
        }
        yield from (f"during {phase}, {hit}" for phase, hit in hits.items() if hit)

    def _limit_faults(self, arm: ArmStep) -> Iterator[str]:
        kinematics, settings = self._kinematics, self._cell.settings
        table, at = self._cell.joints[settings.table.joint], kinematics.home
        if not table.lower <= arm.table_angle <= table.upper:
            yield "the table's angle is beyond its limits"
        if not self._gripper.min_width <= arm.width < arm.opening <= self._gripper.max_width + 1e-9:
            yield "the gripper's width and opening are beyond its stroke"
        for motion in arm.motions:
            times, positions = np.array(motion.times), np.array(motion.positions)
            if np.abs(positions[0] - at).max() > _JOINT_GAP:
                yield f"{motion.phase} does not start where the arm is"
            if (positions < kinematics.lower).any() or (positions > kinematics.upper).any():
                yield f"{motion.phase} is beyond a joint's limits"
            if times[0] != 0 or (np.diff(times) <= 0).any():
                yield f"the times of {motion.phase} do not rise from 0"
            elif (np.array(peaks(times, positions)) > (settings.arm.max_velocity, settings.arm.max_acceleration)).any():
                yield f"{motion.phase} is too fast for the arm"
            at = positions[-1]
        if np.abs(at - kinematics.home).max() > _JOINT_GAP:
            yield "the arm does not return home"

    def _grasp_faults(self, solid: Solid, arm: ArmStep) -> Iterator[str]:
        gripper, density = self._gripper, self._plan.density
        pads = (from_pose(arm.grasp) @ translation([0.0, 0.0, float(gripper.tip(arm.width))]))[None]
        pinch = gripper.pinch(solid, pads, np.array([arm.opening]))
        if not (abs(pinch.width[0] - arm.width) <= 2 * PAD_GIVE and abs(pinch.offset[0]) <= PAD_GIVE):
            yield f"the pads do not close on {solid.name} at the planned width"
        elif not gripper.force_needed(solid, density, pads, pinch)[0] <= arm.force <= gripper.settings.force:
            yield f"the grasp cannot bear the weight of {solid.name}"
        elif not gripper.clears(solid, from_pose(arm.grasp)[None], np.array([arm.width]), np.array([arm.opening]), 0.0)[
            0
        ]:
            yield f"the gripper's fingers hit {solid.name}"
        if solid.bulk.volume * density > self._cell.settings.arm.payload:
            yield f"{solid.name} is heavier than the arm's payload"


def _marks(poses: Array, solid: Solid) -> Array:
    """Where four corners of the solid's box are, for each pose."""
    corners = np.where(np.vstack([np.eye(3), np.ones(3)]), solid.high, solid.low)
    return corners @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]


def _distances(first: Array, second: Array, solid: Solid) -> Array:
    return np.linalg.norm(_marks(first, solid) - _marks(second, solid), axis=2).max(axis=1)


def _follows(actual: Array, path: list[Array], solid: Solid) -> bool:
    """Whether displacements run from a path's start to its end, and never leave it."""
    if _distances(actual[[0, -1]], np.array([path[0], path[-1]]), solid).max() > _ON_PATH:
        return False
    wanted = _marks(np.array(along_path([path[0], *path], solid.hull, 2 * _NEAR_STRIDE)), solid).reshape(-1, 12)
    legs, offsets = np.diff(wanted, axis=0), _marks(actual, solid).reshape(-1, 1, 12) - wanted[:-1]
    shares = np.clip(np.einsum("ijk,jk->ij", offsets, legs) / (np.einsum("jk,jk->j", legs, legs) + 1e-300), 0, 1)
    return bool(np.linalg.norm(offsets - shares[..., None] * legs, axis=2).min(axis=1).max() <= 2 * _ON_PATH)
