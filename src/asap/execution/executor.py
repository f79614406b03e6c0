"""Runs a robot plan on any cell, and judges the result from the poses that the cell measures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from asap.core.arrays import Array
from asap.core.constants import MAX_ANGLE_ERROR, MAX_POSITION_ERROR
from asap.core.errors import ExecutionError, InputError
from asap.core.transforms import apply, axis_angle, from_pose, inverse
from asap.execution.backend import Backend, StartsTable, WorksTools
from asap.execution.cycle_time import cycle_time
from asap.geometry.solid import Solid
from asap.model.cell import PARALLEL_JAW
from asap.model.commands import (
    ArmCommand,
    AskOperator,
    AwaitTable,
    ChangeTool,
    Clamp,
    Command,
    Drive,
    Engage,
    HoldByHand,
    MoveArm,
    Release,
    Tighten,
    commands_of,
)
from asap.model.end_effectors import EndEffector
from asap.model.plan import Motion, Plan
from asap.model.tooling import GRIPPER, NO_TOOL

START_TOLERANCE, PATH_TOLERANCE = 0.01, 0.03  # rad

# Called before each phase with the step's number, from 1. It may block to pause, or raise to abort.
OnPhase = Callable[[int, str], None]


@dataclass(frozen=True)
class RunResult:
    """How one build ended. The errors are the largest of any part whose pose can be measured.

    Attributes:
        success: Whether every step ran, and every part ended within 1 mm and 2° of its place.
        max_position_error: How far a part's centre of mass ended from its place, in metres.
        max_angle_error: How far a part ended turned from its place, in radians.
        operator_steps: How many tasks the plan leaves to a person.
        message: `built`, or else what went wrong.
        is_finished: Whether every step ran, wherever the parts ended.
        cycle_time: The seconds that a whole build takes at the planned speed.
    """

    success: bool
    max_position_error: float
    max_angle_error: float
    operator_steps: int
    message: str
    is_finished: bool = False
    cycle_time: float = 0.0


def require_robot_plan(plan: Plan) -> None:
    """Raises `InputError` for a plan that no backend can run."""
    if plan.status not in ("solved", "partial") or not plan.steps:
        raise InputError(f"there is no full plan to run: its status is {plan.status}")
    if plan.cell is None:
        raise InputError("this plan has no arm motion; plan again with --robot")
    if (kind := plan.cell.settings.gripper.kind) != PARALLEL_JAW:
        raise InputError(f"this plan's tool is a {kind}; the simulators and drivers work only a {PARALLEL_JAW}")


def has_tools(plan: Plan) -> bool:
    return plan.cell is not None and plan.cell.settings.tools is not None


def require_gripper_plan(plan: Plan, what: str) -> None:
    """The same, for `what` cannot yet do with a tool changer."""
    require_robot_plan(plan)
    if has_tools(plan):
        raise InputError(
            f"this plan's cell has a tool changer, which {what} cannot work; `asap simulate` and `asap run` can"
        )


def perform(plan: Plan, cell: Backend, command: Command) -> None:
    """Have a cell carry out one of a plan's commands."""
    if isinstance(command, ArmCommand):
        cell.use_trip(command.number, command.trip)
    if has_tools(plan) and _perform_with_tools(plan, cast(WorksTools, cell), command):
        return
    match command:
        case HoldByHand():
            cell.hold(command.parts)
        case AskOperator():
            cell.by_hand(command.task, plan.steps[command.number - 1])
            if command.then_hold is not None:
                cell.hold(command.then_hold)
        case Drive():
            if not command.trip.table_turns_meanwhile:
                cell.turn_table(command.position)
            elif isinstance(cell, StartsTable):
                cell.start_table(command.position)
            if command.trip.tool == GRIPPER:
                cell.set_opening(command.trip.opening)
        case AwaitTable():
            cell.turn_table(command.trip.table_angle)
        case MoveArm(is_bypassed=True) if not is_at_start(cell, command.motion):
            pass  # the next motion makes sure that the arm is at its end
        case MoveArm():
            _require_at_start(cell, command)
            cell.move(command.shortcut or command.motion)
        case Engage():
            cell.grasp(command.part, command.trip.width, command.trip.force)
        case Release(is_final=True):
            cell.hold(command.operator_holds or [])
            cell.release(command.part, command.trip.opening)
        case Release(regrasps=True):
            cell.let_go(command.part, command.trip.opening)
        case Release():
            cell.leave(command.part, command.trip.opening)
        case _:
            raise TypeError(f"no cell can carry out {type(command).__name__}")


def _perform_with_tools(plan: Plan, cell: WorksTools, command: Command) -> bool:
    """Returns False for a command that is carried out as in any other cell."""
    step, work = plan.steps[command.number - 1], cell.tool_work
    if isinstance(command, ArmCommand):
        cell.use_effector(command.effector)
    match command:
        case Clamp():
            work.clamp(step, command.closes)
        case ChangeTool():
            cell.use_effector(EndEffector(NO_TOOL))  # the gripper loses its power
            work.change(command.trip)
        case Tighten():
            _require_at_start(cell, command)
            work.tighten(step, command.trip, lambda: cell.move(command.motion))
        case Engage() if command.trip.tool != GRIPPER:
            work.take(command.part, command.trip)
        case Release() if command.trip.tool != GRIPPER:
            cell.hold(command.operator_holds or [])
            work.put()
        case _:
            return False
    return True


def is_at_start(cell: Backend, motion: Motion) -> bool:
    return bool(np.abs(cell.arm_position() - motion.positions[0]).max() <= START_TOLERANCE)


def _require_at_start(cell: Backend, move: MoveArm) -> None:
    away = float(np.abs(cell.arm_position() - move.motion.positions[0]).max())
    # A cell that had to search for the hole is a little off the plan until it has left the part.
    has_inserted = any(done.phase == "insert" for done in move.trip.motions[: move.motion_index])
    may_be_off = move.phase in ("retreat", "drive") or (has_inserted and move.phase != "return")
    if away > (PATH_TOLERANCE if may_be_off else START_TOLERANCE):
        raise ExecutionError(f"the arm is {away:.3f} rad from where its {move.phase} motion starts")


def mass_of(plan: Plan, names: list[str]) -> float:
    """In kg."""
    parts = (plan.assembly.parts[plan.assembly.index(name)] for name in names)
    return sum(plan.masses.get(part.name) or plan.density * Solid(part).bulk.volume for part in parts)


def execute(plan: Plan, cell: Backend, on_phase: OnPhase | None = None) -> RunResult:
    """Run a whole plan. A command that fails ends the run, and the result names it."""
    require_robot_plan(plan)
    for command in commands_of(plan):
        try:
            if on_phase is not None:
                on_phase(command.number, command.phase)
            perform(plan, cell, command)
        except ExecutionError as error:
            return judge(plan, cell.part_poses(), f"step {command.number}: {error}")
    return judge(plan, cell.part_poses())


def judge(plan: Plan, poses: dict[str, Array], stopped: str | None = None) -> RunResult:
    """The result of a run, from the measured poses (world from assembly frame) and from why it `stopped`, if it did."""
    wanted = from_pose(plan.steps[-1].pose)
    errors = {}
    for part in plan.assembly.parts:
        if part.name in poses:
            centre = Solid(part).bulk.centre
            shift = float(np.linalg.norm(apply(poses[part.name], centre) - apply(wanted, centre)))
            errors[part.name] = (shift, axis_angle(inverse(wanted) @ poses[part.name])[1])
    shift, angle = np.max([(0.0, 0.0), *errors.values()], axis=0).tolist()
    astray = [name for name, (s, a) in errors.items() if not (s <= MAX_POSITION_ERROR and a <= MAX_ANGLE_ERROR)]
    message = stopped or (f"out of place: {', '.join(astray)}" if astray else "built")
    return RunResult(
        stopped is None and not astray,
        shift,
        angle,
        plan.operator_steps,
        message,
        stopped is None,
        cycle_time(plan).total,
    )
