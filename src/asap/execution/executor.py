"""Runs a robot plan on any cell, and judges the result from the poses that the cell measures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from asap.execution.cell import Cell
from asap.geometry.solid import Solid
from asap.model.errors import ExecutionError, InputError
from asap.model.plan import ArmStep, Plan, Step
from asap.model.transforms import apply, axis_angle, from_pose, inverse

MAX_POSITION_ERROR, MAX_ANGLE_ERROR = 1e-3, math.radians(2)
_START_TOLERANCE = 0.01  # rad

# Called before each phase with the step's number, from 1. It may block to pause, or raise to abort.
OnPhase = Callable[[int, str], None]


@dataclass(frozen=True)
class RunResult:
    success: bool
    max_position_error: float  # m, at a part's centre of mass
    max_angle_error: float  # rad
    operator_steps: int
    message: str


def require_robot_plan(plan: Plan) -> None:
    if plan.status not in ("solved", "partial") or not plan.steps:
        raise InputError(f"there is no full plan to run: its status is {plan.status}")
    if plan.cell is None:
        raise InputError("this plan has no arm motion; plan again with --robot")


def execute(plan: Plan, cell: Cell, on_phase: OnPhase | None = None) -> RunResult:
    require_robot_plan(plan)
    stopped = None
    for number, (step, following) in enumerate(zip(plan.steps, [*plan.steps[1:], None]), 1):
        try:
            _StepRun(cell, step, following, number, on_phase).run()
        except ExecutionError as error:
            stopped = f"step {number}: {error}"
            break
    return _judge(plan, cell, stopped)


class _StepRun:
    def __init__(self, cell: Cell, step: Step, following: Step | None, number: int, on_phase: OnPhase | None) -> None:
        self._cell, self._step, self._number, self._on_phase = cell, step, number, on_phase
        # A part that the next step holds is taken over before it is let go.
        needed = following.held if following is not None and following.pose == step.pose else []
        self._held_after = sorted({*step.held, *(name for name in step.moved if name in needed)})

    def run(self) -> None:
        step = self._step
        self._by_hand("turn_over")
        self._begin("hold")
        self._cell.hold(step.held)
        if step.arm is None:
            self._by_hand("place")
            self._cell.hold(self._held_after)
        else:
            self._by_arm(step.arm)

    def _begin(self, phase: str) -> None:
        if self._on_phase is not None:
            self._on_phase(self._number, phase)

    def _by_hand(self, action: str) -> None:
        for task in self._step.operator:
            if task.action == action:
                self._begin(action)
                self._cell.by_hand(task, self._step)

    def _by_arm(self, arm: ArmStep) -> None:
        cell, part = self._cell, self._step.moved[0]
        self._begin("turn_table")
        cell.turn_table(arm.table_angle)
        cell.set_opening(arm.opening)
        for motion in arm.motions:
            self._begin(motion.phase)
            away = float(np.abs(cell.arm_position() - motion.positions[0]).max())
            if away > _START_TOLERANCE:
                raise ExecutionError(f"the arm is {away:.3f} rad from where its {motion.phase} motion starts")
            cell.move(motion)
            if motion.phase == "reach":
                self._begin("grasp")
                cell.grasp(part, arm.width, arm.force)
            elif motion.phase == "insert":
                self._begin("release")
                cell.hold(self._held_after)
                cell.release(part, arm.opening)


def _judge(plan: Plan, cell: Cell, stopped: str | None) -> RunResult:
    wanted, poses, errors = from_pose(plan.steps[-1].pose), cell.part_poses(), {}
    for part in plan.assembly.parts:
        if part.name in poses:
            centre = Solid(part).bulk.centre
            shift = float(np.linalg.norm(apply(poses[part.name], centre) - apply(wanted, centre)))
            errors[part.name] = (shift, axis_angle(inverse(wanted) @ poses[part.name])[1])
    shift, angle = np.max([(0.0, 0.0), *errors.values()], axis=0).tolist()
    astray = [name for name, (s, a) in errors.items() if not (s <= MAX_POSITION_ERROR and a <= MAX_ANGLE_ERROR)]
    message = stopped or (f"out of place: {', '.join(astray)}" if astray else "built")
    return RunResult(stopped is None and not astray, shift, angle, plan.operator_steps, message)
