"""Runs a robot plan on any cell, and judges the result from the poses that the cell measures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asap.execution.cell import Cell
from asap.geometry.solid import Solid
from asap.model.assembly import Array
from asap.model.errors import ExecutionError, InputError
from asap.model.plan import OperatorTask, Plan
from asap.model.transforms import apply, axis_angle, from_pose, inverse

MAX_POSITION_ERROR, MAX_ANGLE_ERROR = 1e-3, math.radians(2)
START_TOLERANCE, PATH_TOLERANCE = 0.01, 0.03  # rad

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


@dataclass(frozen=True)
class Action:
    """One phase of one step: the unit in which a run is announced, recorded and resumed."""

    number: int  # of the step, from 1
    phase: str
    motion: int | None = None  # an index into the step's arm motions
    task: OperatorTask | None = None


def actions_of(plan: Plan) -> list[Action]:
    actions = []
    for number, step in enumerate(plan.steps, 1):
        by_hand = [Action(number, task.action, task=task) for task in step.operator]
        actions += [*(action for action in by_hand if action.phase == "turn_over"), Action(number, "hold")]
        if step.arm is None:
            actions += [action for action in by_hand if action.phase == "place"]
            continue
        actions.append(Action(number, "turn_table"))
        phases: list[str] = [motion.phase for motion in step.arm.motions]
        for index, (phase, following) in enumerate(pairwise([*phases, ""])):
            actions.append(Action(number, phase, index))
            if phase in ("reach", "unwind"):
                actions.append(Action(number, "grasp"))
            elif phase == "insert":
                actions.append(Action(number, "let_go" if following == "unwind" else "release"))
    return actions


def perform(plan: Plan, cell: Cell, action: Action) -> None:
    step = plan.steps[action.number - 1]
    if action.phase == "hold":
        cell.hold(step.held)
    elif action.task is not None:
        cell.by_hand(action.task, step)
        if action.phase == "place":
            cell.hold(held_after(plan, action.number))
    else:
        _by_arm(plan, cell, action)


def _by_arm(plan: Plan, cell: Cell, action: Action) -> None:
    step = plan.steps[action.number - 1]
    arm, part = step.arm, step.moved[0]
    assert arm is not None
    if action.motion is not None:
        motion = arm.motions[action.motion]
        away = float(np.abs(cell.arm_position() - motion.positions[0]).max())
        # A cell that had to search for the hole is a little off the plan until it has left the part.
        searched = any(earlier.phase == "insert" for earlier in arm.motions[: action.motion])
        if away > (PATH_TOLERANCE if searched and motion.phase != "return" else START_TOLERANCE):
            raise ExecutionError(f"the arm is {away:.3f} rad from where its {motion.phase} motion starts")
        cell.move(motion)
    elif action.phase == "turn_table":
        cell.turn_table(arm.table_angle)
        cell.set_opening(arm.opening)
    elif action.phase == "grasp":
        cell.grasp(part, arm.width, arm.force)
    elif action.phase == "let_go":
        cell.let_go(part, arm.opening)
    else:
        cell.hold(held_after(plan, action.number))
        cell.release(part, arm.opening)


def held_after(plan: Plan, number: int) -> list[str]:
    """A part that the next step holds is taken over before it is let go."""
    step, *later = plan.steps[number - 1 :]
    needed = later[0].held if later and later[0].pose == step.pose else []
    return sorted({*step.held, *(name for name in step.moved if name in needed)})


def pickups(plan: Plan) -> dict[str, Array]:
    """Cell from assembly frame, for each part that waits for the arm on the placemat."""
    first_steps = {name: step for step in reversed(plan.steps) for name in step.moved}
    return {name: from_pose(step.arm.pickup) for name, step in first_steps.items() if step.arm is not None}


def step_masses(plan: Plan) -> list[float]:
    """Of all that each step moves."""
    masses = {p.name: plan.masses.get(p.name) or plan.density * Solid(p).bulk.volume for p in plan.assembly.parts}
    return [sum(masses[name] for name in step.moved) for step in plan.steps]


def execute(plan: Plan, cell: Cell, on_phase: OnPhase | None = None) -> RunResult:
    require_robot_plan(plan)
    for action in actions_of(plan):
        try:
            if on_phase is not None:
                on_phase(action.number, action.phase)
            perform(plan, cell, action)
        except ExecutionError as error:
            return judge(plan, cell.part_poses(), f"step {action.number}: {error}")
    return judge(plan, cell.part_poses())


def judge(plan: Plan, poses: dict[str, Array], stopped: str | None = None) -> RunResult:
    wanted, errors = from_pose(plan.steps[-1].pose), {}
    for part in plan.assembly.parts:
        if part.name in poses:
            centre = Solid(part).bulk.centre
            shift = float(np.linalg.norm(apply(poses[part.name], centre) - apply(wanted, centre)))
            errors[part.name] = (shift, axis_angle(inverse(wanted) @ poses[part.name])[1])
    shift, angle = np.max([(0.0, 0.0), *errors.values()], axis=0).tolist()
    astray = [name for name, (s, a) in errors.items() if not (s <= MAX_POSITION_ERROR and a <= MAX_ANGLE_ERROR)]
    message = stopped or (f"out of place: {', '.join(astray)}" if astray else "built")
    return RunResult(stopped is None and not astray, shift, angle, plan.operator_steps, message)
