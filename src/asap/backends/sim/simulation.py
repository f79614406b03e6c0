"""Running a plan in simulation: `asap.simulate()`."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

from asap.backends.engine import engine_named
from asap.backends.sim.cell import SimulatedCell
from asap.backends.sim.recording import Recorder
from asap.execution.executor import OnPhase, RunResult, execute, require_robot_plan
from asap.model.plan import Plan, StrPath


def simulate(
    plan: Plan,
    *,
    gui: bool = False,
    record: StrPath | None = None,
    on_phase: OnPhase | None = None,
    engine: str = "pybullet",
) -> RunResult:
    """Build a robot plan in simulation. `record` names an animated GIF, PNG or WebP file to write."""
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

    with closing(SimulatedCell(plan, plan.cell, engine_named(engine), gui, film, drawn=recorder is not None)) as cell:
        result = execute(plan, cell, announce)
    if recorder is not None:
        recorder.save()
    return result
