"""Whether the arm's saved trajectories really fetch each part and carry it along its path, touching nothing."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from asap.checker.motion import are_apart
from asap.geometry.motions import is_straight
from asap.geometry.scene import Parts, Scene
from asap.geometry.solid import Solid
from asap.model.assembly import Array
from asap.model.cell import WorkCell
from asap.model.deadline import Deadline
from asap.model.plan import ArmStep, Plan, Step, listed
from asap.model.transforms import along_path, apply, from_pose, inverse, translation
from asap.robot.arm_check import fits_on_table
from asap.robot.cargo import as_one_solid, is_gripped, mean_density
from asap.robot.collisions import CollisionModel, Load, Obstacles
from asap.robot.gripper import Gripper
from asap.robot.kinematics import Kinematics
from asap.robot.timing import peaks
from asap.sequence.poses import tipping_angle

_ON_PATH = 5e-5  # m: how closely the carried part follows the plan
_JOINT_GAP = 1e-5  # rad between the end of one motion and the start of the next
_NEAR_STRIDE, _FREE_STRIDE = 0.001, 0.004  # m of travel between tested states


def arm_faults(plan: Plan, cell: WorkCell, scene: Scene, deadline: Deadline) -> Iterator[str]:
    checker = _ArmChecker(cell, scene)
    if problem := checker.model.why_home_is_unsafe():
        yield problem
    groups = [scene.indices(step.moved) for step in plan.steps]
    built = {scene.indices(step.onto + step.moved) for step in plan.steps if step.onto}
    cargoes = [as_one_solid(scene, group) for group in groups]
    waiting = {
        group: Obstacles([cargo], from_pose(step.arm.pickup))
        for step, group, cargo in zip(plan.steps, groups, cargoes)
        if step.arm is not None and group not in built
    }
    yield from _layout_faults(cell, list(waiting.values()))
    standing: dict[Parts, Array] = {}  # the groups on the table, and their poses
    for number, (step, group, cargo) in enumerate(zip(plan.steps, groups, cargoes), 1):
        deadline.check()
        pose, onto, built_at = from_pose(step.pose), scene.indices(step.onto), standing.get(group)
        standing = {parts: at for parts, at in standing.items() if not parts & (onto | group)}
        waiting.pop(group, None)
        found = list(_table_faults(cell, scene, onto | group, pose, standing))
        if step.arm is not None:
            found += checker.step_faults(step, step.arm, cargo, built_at, list(waiting.values()), standing)
        yield from (f"step {number}: {fault}" for fault in found)
        standing[onto | group] = pose


def _table_faults(cell: WorkCell, scene: Scene, parts: Parts, pose: Array, beside: dict[Parts, Array]) -> Iterator[str]:
    points = apply(pose, scene.hull_points(parts))
    if not fits_on_table(cell, points):
        yield "the product does not fit on the rotary table"
    for others, at in beside.items():
        if not are_apart(points, apply(at, scene.hull_points(others)), [pose[:3, 3] - at[:3, 3]], 0.0):
            yield f"it is built where {listed(scene.named(others))} already stand"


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
    def __init__(self, cell: WorkCell, scene: Scene) -> None:
        self._cell, self._scene = cell, scene
        self._kinematics = Kinematics(cell)
        self.model, self._gripper = CollisionModel(self._kinematics), Gripper(self._kinematics)

    def step_faults(
        self,
        step: Step,
        arm: ArmStep,
        solid: Solid,
        built_at: Array | None,
        waiting: list[Obstacles],
        beside: dict[Parts, Array],
    ) -> Iterator[str]:
        if broken := list(self._limit_faults(arm)):
            yield from broken  # wild positions would make the dense tests endless
            return
        tool, table, solids = from_pose(arm.grasp), self._kinematics.table_pose(arm.table_angle), self._scene.solids
        cell_from_assembly = table @ from_pose(step.pose)
        own = Obstacles([solid], from_pose(arm.pickup) if built_at is None else table @ built_at)
        runs: dict[str, list[Array]] = {}
        for motion in arm.motions:
            stride = _FREE_STRIDE if motion.phase in ("approach", "transfer", "return") else _NEAR_STRIDE
            runs.setdefault(motion.phase, []).append(self.model.densify(np.array(motion.positions), stride))
        paths = {phase: np.vstack(each) for phase, each in runs.items()}
        yield from self._grasp_faults(step, solid, arm)

        lifted = self._kinematics.tool_poses(paths["lift"]) @ inverse(tool)
        floor = (
            self._cell.settings.pickup.z if built_at is None else apply(own.cell_from_assembly, solid.hull)[:, 2].min()
        )
        if _distances(lifted[:1], np.array([own.cell_from_assembly, from_pose(arm.pickup)]), solid).max() > _ON_PATH:
            yield f"the gripper closes where {solid.name} is not"
        elif (lifted[:, 2, :3] @ solid.hull.T + lifted[:, 2, 3:]).min() < floor - _ON_PATH:
            yield f"{solid.name} is pressed into the surface that it lies on"
        inserted = inverse(cell_from_assembly) @ self._kinematics.tool_poses(paths["insert"]) @ inverse(tool)
        if not _follows(inserted, [from_pose(pose) for pose in step.moves[0].path], solid):
            yield f"the arm does not carry {solid.name} along its path"

        onto = [solids[part] for part in sorted(self._scene.indices(step.onto))]
        others = [
            *waiting,
            *(Obstacles([solids[k] for k in sorted(parts)], table @ at) for parts, at in beside.items()),
        ]
        before, load = [Obstacles(onto, cell_from_assembly), *others], Load.of(solid, tool)
        after = [Obstacles([solid, *onto], cell_from_assembly), *others]
        closed, opened = self._gripper.angle(arm.width), self._gripper.angle(arm.opening)
        between = np.linspace(closed, opened, 8)

        def states(positions: Array, finger: float | Array) -> Array:
            return self._kinematics.states(positions, finger, arm.table_angle)

        def fingers_at(position: Array) -> str | None:
            return collision(states(np.tile(position, (8, 1)), between), before, 0.0)

        collision = self.model.collision
        hits = [
            ("approach", collision(states(paths["approach"], opened), [*before, own], 0.0)),
            ("reach", collision(states(paths["reach"], opened), [*before, own], 0.0)),
            ("closing", fingers_at(paths["lift"][0])),
            ("lift", collision(states(paths["lift"], closed), before, 0.0, load, True, before)),
            ("transfer", collision(states(paths["transfer"], closed), before, 0.0, load)),
            ("insert", collision(states(paths["insert"], closed), before, 0.0, load, True, others)),
            *(("opening", fingers_at(run[-1])) for run in runs["insert"]),
            ("retreat", collision(states(paths["retreat"], opened), after, 0.0)),
            ("return", collision(states(paths["return"], opened), after, 0.0)),
        ]
        for run in runs.get("unwind", []):
            left = self._kinematics.tool_poses(run[[0, -1]]) @ inverse(tool)
            hits.append(("unwind", collision(states(run, opened), [*before, Obstacles([solid], left[0])], 0.0)))
            if _distances(left[:1], left[1:], solid).max() > _ON_PATH:
                yield f"after unwinding, the gripper closes where {solid.name} is not"
        yield from (f"during {phase}, {hit}" for phase, hit in hits if hit)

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

    def _grasp_faults(self, step: Step, solid: Solid, arm: ArmStep) -> Iterator[str]:
        gripper, density = self._gripper, mean_density(self._scene, self._scene.indices(step.moved))
        pads = (from_pose(arm.grasp) @ translation([0.0, 0.0, float(gripper.tip(arm.width))]))[None]
        pinch = gripper.pinch(solid, pads, np.array([arm.opening]))
        handle = self._scene.solids[self._scene.assembly.index(step.moved[0])]
        if not all(is_gripped(gripper, each, from_pose(arm.grasp), arm.width, arm.opening) for each in (solid, handle)):
            yield f"the pads do not close on {handle.name} at the planned width"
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
    from scipy.spatial import KDTree

    if _distances(actual[[0, -1]], np.array([path[0], path[-1]]), solid).max() > _ON_PATH:
        return False
    stride = 2 * _NEAR_STRIDE if is_straight(path) else 0.2 * _NEAR_STRIDE  # chords have to stay near their arcs
    wanted = _marks(np.array(along_path([path[0], *path], solid.hull, stride)), solid).reshape(-1, 12)
    marks, legs = _marks(actual, solid).reshape(-1, 1, 12), np.diff(wanted, axis=0)
    nearby = KDTree(wanted[:-1] + legs / 2).query(marks[:, 0], [k + 1 for k in range(min(4, len(legs)))])[1]
    legs, offsets = legs[nearby], marks - wanted[nearby]
    shares = np.clip((offsets * legs).sum(axis=2) / ((legs * legs).sum(axis=2) + 1e-300), 0, 1)
    return bool(np.linalg.norm(offsets - shares[..., None] * legs, axis=2).min(axis=1).max() <= 2 * _ON_PATH)
