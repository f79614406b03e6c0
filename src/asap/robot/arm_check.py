"""The robot's part in the search: whether the arm can do a step, and how."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

import numpy as np

from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.cell import WorkCell
from asap.model.deadline import Deadline
from asap.model.errors import InputError
from asap.model.options import Options
from asap.model.plan import ArmStep, Reason
from asap.model.transforms import apply, from_pose
from asap.paths.straight import Line
from asap.robot.collisions import CollisionModel, Obstacles
from asap.robot.grasp_choice import GraspChoice
from asap.robot.grasps import AntipodalSampler, GraspSampler
from asap.robot.gripper import Gripper
from asap.robot.ik import IkSolver
from asap.robot.kinematics import Kinematics
from asap.robot.step_motion import Infeasible, Job, StepMotion
from asap.sequence.tree import Removal

# Tried for one step before it counts as beyond the arm.
_LINES, _GRASPS, _ARM_TRIES = 3, 60, 6


def fits_on_table(cell: WorkCell, points: Array) -> bool:
    """Whether points in the table's frame lie over it, and under its headroom."""
    table = cell.settings.table
    return bool(np.hypot(points[:, 0], points[:, 1]).max() <= table.radius and points[:, 2].max() <= table.headroom)


class RobotCheck:
    def __init__(
        self,
        scene: Scene,
        cell: WorkCell,
        options: Options,
        deadline: Deadline,
        sampler: GraspSampler | None = None,
        ik: IkSolver | None = None,
    ) -> None:
        self._scene, self._cell, self._options, self._deadline = scene, cell, options, deadline
        kinematics = Kinematics(cell)
        model, self._gripper = CollisionModel(kinematics), Gripper(kinematics)
        if problem := model.why_home_is_unsafe():
            raise InputError(f"the cell {cell.settings.name} cannot be used: {problem}")
        self._sampler = sampler or AntipodalSampler(self._gripper)
        self._motion = StepMotion(model, self._gripper, ik, deadline)
        self._grasps: dict[int, GraspChoice] = {}
        self._refused: dict[tuple[int, Parts, bytes], Reason] = {}

    def fits(self, parts: Parts, world_from_assembly: Array) -> bool:
        return fits_on_table(self._cell, apply(world_from_assembly, self._scene.hull_points(parts)))

    def plan_step(
        self, part: int, onto: Parts, world_from_assembly: Array, lines: Iterable[Line], later: list[Removal]
    ) -> tuple[Line, ArmStep] | Reason:
        solids, key = self._scene.solids, (part, onto, world_from_assembly.tobytes())
        mass, payload = solids[part].bulk.volume * self._options.density, self._cell.settings.arm.payload
        if mass > payload:
            return Reason("grasp", f"it weighs {mass:.3g} kg, and the arm lifts {payload:g} kg")
        if key in self._refused:
            return self._refused[key]
        if part not in self._grasps:
            grasps = self._sampler.sample(solids[part], self._options.density, self._options.seed)
            self._grasps[part] = GraspChoice(self._scene, part, self._gripper, grasps)

        by_arm = [(removal.part, removal.arm) for removal in later if removal.arm is not None]
        waiting = [Obstacles([solids[other]], from_pose(arm.pickup)) for other, arm in by_arm]
        angle = by_arm[0][1].table_angle if by_arm else 0.0
        job = Job(solids[part], [solids[other] for other in sorted(onto)], world_from_assembly, waiting, angle)
        outcome = self._first_that_works(part, onto, job, lines)
        if isinstance(outcome, Reason):
            self._refused[key] = outcome
        return outcome

    def _first_that_works(
        self, part: int, onto: Parts, job: Job, lines: Iterable[Line]
    ) -> tuple[Line, ArmStep] | Reason:
        reason, tries = Reason("grasp", "no grasp was found"), 0
        for line in islice(lines, _LINES):
            for choice in islice(self._grasps[part].choices(onto, job.world_from_assembly, line), _GRASPS):
                self._deadline.check()
                if isinstance(choice, Reason):
                    return choice  # it does not depend on the line
                try:
                    way_in, insertion, retreat = self._motion.strokes(job, line, choice)
                except Infeasible as error:
                    reason = reason if tries else Reason("grasp", str(error))
                    continue
                try:
                    return way_in, self._motion.plan(job, choice, insertion, retreat, self._options.seed)
                except Infeasible as error:
                    reason, tries = Reason("arm", str(error)), tries + 1
                    if tries % _ARM_TRIES == 0:
                        break
        return reason
