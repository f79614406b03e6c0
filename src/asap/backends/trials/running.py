"""`asap.simulate_trials()`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from asap.backends.engine import DEFAULT_ENGINE, sensing_engine_named
from asap.backends.sim.simulation import with_pad_friction
from asap.backends.trials.guarded_cell import Driver, GuardedCell
from asap.backends.trials.scatter import Scatter, misplace_parts, misplaced_arms
from asap.backends.xarm.station import settings_of
from asap.core.errors import InputError
from asap.execution.cycle_time import cycle_time
from asap.execution.executor import RunResult, execute, judge, require_robot_plan
from asap.model.plan import Plan


@dataclass(frozen=True)
class StepRate:
    step: int  # from 1
    parts: list[str]
    tried: int  # trials in which no earlier step had failed
    passed: int


@dataclass(frozen=True)
class FailedTrial:
    trial: int  # from 1
    step: int
    message: str


@dataclass(frozen=True)
class TrialsResult:
    """The answer of `simulate_trials`. Steps and trials are counted from 1.

    Attributes:
        trials: How many trials ran.
        built: How many of them succeeded.
        steps: For each step: its number `step`, its `parts`, how many trials `tried` it because no earlier step
            had failed, and how many of those `passed`.
        failures: For each failed trial: its number `trial`, the `step` that is to blame, and a `message`.
        max_position_error: The largest of any part in any trial that succeeded, in metres.
        max_angle_error: The same for angles, in radians.
        cycle_time: The seconds that a build takes at the planned speed, without any search for a hole.
    """

    trials: int
    built: int
    steps: list[StepRate]
    failures: list[FailedTrial]
    max_position_error: float
    max_angle_error: float
    cycle_time: float


def simulate_trials(
    plan: Plan,
    trials: int,
    scatter: Scatter | None = None,
    *,
    search: bool = True,
    seed: int = 0,
    on_trial: Callable[[int, RunResult], None] | None = None,
    engine: str = DEFAULT_ENGINE,
    pad_friction: float | None = None,
) -> TrialsResult:
    """Build a robot plan many times, each time with other small errors. See docs/simulation.md#trials.

    Args:
        plan: A solved or partial plan that was made with `robot` or `cell`.
        trials: How many times to build it.
        scatter: The bounds of the errors. By default, they are those of `Scatter()`.
        search: Whether the arm feels for the hole when a part jams. If not, the trial fails there.
        seed: A trial's errors depend only on this and on the trial's number.
        on_trial: Is called as `on_trial(number, result)` after each trial, with trials counted from 1.
        engine: As for `simulate`.
        pad_friction: As for `simulate`.

    Returns:
        How many trials built the product, and where the others failed.

    Raises:
        InputError: The plan has no arm motion, or an argument cannot be used.
    """
    require_robot_plan(plan)
    assert plan.cell is not None
    if trials < 1 or seed < 0:
        raise InputError(f"there must be at least 1 trial, and no seed under 0; not {trials} with the seed {seed}")
    kind = sensing_engine_named(engine)
    scatter, settings = scatter or Scatter(), settings_of(plan.cell)
    driver = Driver(plan, settings if search else replace(settings, search_radius=0.0))
    nominal = with_pad_friction(plan.cell, pad_friction)
    pieces, builds, failures = None, [], []
    for trial in range(1, trials + 1):
        rng = np.random.default_rng([seed, trial])
        of_parts, of_pads = (1 + rng.uniform(-scatter.friction, scatter.friction, 2)).tolist()
        actual = with_pad_friction(nominal, of_pads * nominal.settings.gripper.friction)
        actual = misplaced_arms(actual, scatter.calibration, rng)
        with closing(
            GuardedCell(replace(plan, friction=of_parts * plan.friction), actual, kind, driver, pieces)
        ) as cell:
            pieces = cell.pieces
            misplace_parts(cell.world, plan, scatter, rng)
            result, step = _run(plan, cell)
        if result.success:
            builds.append((result.max_position_error, result.max_angle_error))
        else:
            failures.append(FailedTrial(trial, step, result.message))
        if on_trial is not None:
            on_trial(trial, result)
    shift, angle = np.max([(0.0, 0.0), *builds], axis=0).tolist()
    rates = _rates(plan, trials, failures)
    return TrialsResult(trials, len(builds), rates, failures, shift, angle, cycle_time(plan).total)


def _run(plan: Plan, cell: GuardedCell) -> tuple[RunResult, int]:
    """With the step that is to blame for a failure: the one that stopped, or else the first whose part is astray."""
    begun: list[int] = []
    result = execute(plan, cell, lambda number, _: begun.append(number))
    if result.is_finished and not result.success:
        for number, step in enumerate(plan.steps, 1):
            if not judge(plan, {name: cell.measured[name] for name in step.moved}).success:
                return result, number
    return result, begun[-1]


def _rates(plan: Plan, trials: int, failures: list[FailedTrial]) -> list[StepRate]:
    rates = []
    for number, step in enumerate(plan.steps, 1):
        failed = sum(failure.step == number for failure in failures)
        rates.append(StepRate(number, step.moved, trials, trials - failed))
        trials -= failed
    return rates
