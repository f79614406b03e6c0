"""Running a plan in simulation: `asap.simulate()`."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from asap.backends.engine import DEFAULT_ENGINE, engine_named
from asap.backends.sim.cell import SimulatedCell
from asap.backends.sim.recording import Recorder
from asap.core.errors import InputError
from asap.execution.executor import OnPhase, RunResult, execute, require_robot_plan
from asap.model.cell import WorkCell
from asap.model.plan import Plan, StrPath

_MOST_FRICTION = 10.0


def simulate(
    plan: Plan,
    *,
    gui: bool = False,
    record: StrPath | None = None,
    on_phase: OnPhase | None = None,
    engine: str = DEFAULT_ENGINE,
    pad_friction: float | None = None,
) -> RunResult:
    """Build a robot plan once in a physics engine. See docs/simulation.md.

    Args:
        plan: A solved or partial plan that was made with `robot` or `cell`. It is not checked first.
        gui: Show the build in a window.
        record: The path of an animation to write. It must end in `.gif`, `.png` or `.webp`.
        on_phase: Is called as `on_phase(step, phase)` before each phase, with steps counted from 1. It may block
            to pause the build, or raise an exception to end it.
        engine: `mujoco` or `pybullet`.
        pad_friction: The friction coefficient of the gripper's pads, in place of the cell file's. The plan stays
            as it is.

    Returns:
        How the build ended. A build that fails is a result, and not an error.

    Raises:
        InputError: The plan has no arm motion, or an argument cannot be used.
    """
    require_robot_plan(plan)
    assert plan.cell is not None
    recorder = None if record is None else Recorder(Path(record), plan)

    def film() -> None:
        if recorder is not None:
            recorder.watch(cell.world, cell.time)

    def announce(step: int, phase: str) -> None:
        if recorder is not None:
            recorder.step = step
        if on_phase is not None:
            on_phase(step, phase)

    actual = with_pad_friction(plan.cell, pad_friction)
    with closing(SimulatedCell(plan, actual, engine_named(engine), gui, film, drawn=recorder is not None)) as cell:
        result = execute(plan, cell, announce)
    if recorder is not None:
        recorder.save()
    return result


def with_pad_friction(cell: WorkCell, friction: float | None) -> WorkCell:
    """For the pads of every arm. With None, the cell is as it was."""
    if friction is None:
        return cell
    if not 0 <= friction <= _MOST_FRICTION:
        raise InputError(f"the pads' friction must be from 0 to {_MOST_FRICTION:g}, not {friction:g}")
    second = cell.settings.second_arm
    if second is not None and second.gripper is not None:
        second = replace(second, gripper=replace(second.gripper, friction=friction))
    gripper = replace(cell.settings.gripper, friction=friction)
    return replace(cell, settings=replace(cell.settings, gripper=gripper, second_arm=second))
