"""Runs a robot plan on any cell, and judges the result from the poses that the cell measures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from asap.execution.cell import Cell
from asap.geometry.solid import Solid
from asap.model.accuracy import MAX_ANGLE_ERROR, MAX_POSITION_ERROR
from asap.model.assembly import Array
from asap.model.errors import ExecutionError, InputError
from asap.model.plan import ArmStep, OperatorTask, Plan
from asap.model.transforms import apply, axis_angle, from_pose, inverse
from asap.model.trips import Event, events_of, held_by_operator, operator_holds_after, part_of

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
    motion: int | None = None  # an index into the trip's motions
    task: OperatorTask | None = None
    trip: int = 0  # an index into the step's trips


def actions_of(plan: Plan) -> list[Action]:
    actions = []
    for number, step in enumerate(plan.steps, 1):
        by_hand = [Action(number, task.action, task=task) for task in step.operator]
        actions += [*(action for action in by_hand if action.phase == "turn_over"), Action(number, "hold")]
        if step.arm is None:
            actions += [action for action in by_hand if action.phase == "place"]
            continue
        for event in events_of(step):
            if event.phase == "approach":
                actions.append(Action(number, "turn_table", trip=event.number))
            phase = _opening_phase(event) if event.kind == "open" else event.phase
            actions.append(Action(number, phase, event.motion if event.kind == "move" else None, trip=event.number))
    return actions


def _opening_phase(event: Event) -> str:
    if event.is_final:
        return "release"
    return "let_go" if event.trip.motions[event.motion].phase == "unwind" else "open"


def perform(plan: Plan, cell: Cell, action: Action) -> None:
    step = plan.steps[action.number - 1]
    if action.phase == "hold":
        cell.hold(held_by_operator(step))
    elif action.task is not None:
        cell.by_hand(action.task, step)
        if action.phase == "place":
            cell.hold(operator_holds_after(plan, action.number))
    else:
        _by_arm(plan, cell, action, step.trips[action.trip])


def _by_arm(plan: Plan, cell: Cell, action: Action, trip: ArmStep) -> None:
    part = part_of(plan.steps[action.number - 1], trip)
    cell.use_trip(action.number, trip)
    if action.motion is not None:
        motion = trip.motions[action.motion]
        away = float(np.abs(cell.arm_position() - motion.positions[0]).max())
        # A cell that had to search for the hole is a little off the plan until it has left the part.
        searched = motion.phase == "retreat" or any(done.phase == "insert" for done in trip.motions[: action.motion])
        if away > (PATH_TOLERANCE if searched and motion.phase != "return" else START_TOLERANCE):
            raise ExecutionError(f"the arm is {away:.3f} rad from where its {motion.phase} motion starts")
        cell.move(motion)
    elif action.phase == "turn_table":
        cell.turn_table(trip.table_angle)
        cell.set_opening(trip.opening)
    elif action.phase == "grasp":
        cell.grasp(part, trip.width, trip.force)
    elif action.phase == "let_go":
        cell.let_go(part, trip.opening)
    elif action.phase == "open":
        cell.leave(part, trip.opening)
    else:
        cell.hold(operator_holds_after(plan, action.number))
        cell.release(part, trip.opening)


def pickups(plan: Plan) -> dict[str, Array]:
    """Cell from assembly frame, for each part that waits for the arm on the placemat."""
    first_steps = {name: step for step in reversed(plan.steps) for name in step.moved}
    return {name: from_pose(step.arm.pickup) for name, step in first_steps.items() if step.arm is not None}


def mass_of(plan: Plan, names: list[str]) -> float:
    parts = (plan.assembly.parts[plan.assembly.index(name)] for name in names)
    return sum(plan.masses.get(part.name) or plan.density * Solid(part).bulk.volume for part in parts)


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
