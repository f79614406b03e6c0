"""`asap simulate`."""

import json
import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import asap
from asap.cli.arguments import JsonFlag, PlanFolder
from asap.cli.parameters import Option
from asap.cli.progress import status_line


def _of_trials(metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False, rich_help_panel="Trials")


def simulate(
    folder: PlanFolder,
    as_json: JsonFlag = False,
    gui: Annotated[bool, Option("--gui", help="Watch it in a window.")] = False,
    record: Annotated[Path | None, Option(metavar="FILE", help="Write a .gif, .png or .webp animation.")] = None,
    engine: Annotated[str, Option(metavar="NAME", help="The physics engine: mujoco or pybullet.")] = "mujoco",
    pad_friction: Annotated[
        float | None, Option(metavar="MU", help="The pads' friction, in the simulation alone.")
    ] = None,
    trials: Annotated[
        int | None, _of_trials("N", "Build it so many times, with errors, as the real driver would.")
    ] = None,
    scatter_pickup: Annotated[float | None, _of_trials("MM", "How far parts may lie off in x and y: 0.5.")] = None,
    scatter_angle: Annotated[float | None, _of_trials("DEGREES", "How far they may lie turned: 1.")] = None,
    scatter_calibration: Annotated[float | None, _of_trials("MM", "How far an arm may stand off: 0.1.")] = None,
    scatter_friction: Annotated[float | None, _of_trials("SHARE", "How far friction may be off: 0.2.")] = None,
    no_search: Annotated[bool, _of_trials(None, "Stop at a jam, and do not feel for the hole.", "--no-search")] = False,
    seed: Annotated[int | None, _of_trials("N", "The seed of the errors: 0.")] = None,
) -> int:
    """Build a robot plan in simulation, and measure where the parts end up.

    Example: asap simulate out --record out/build.gif
    """
    given = {
        "pickup": (scatter_pickup, 1e-3),
        "pickup_angle": (scatter_angle, math.pi / 180),
        "calibration": (scatter_calibration, 1e-3),
        "friction": (scatter_friction, 1.0),
    }
    bounds = {name: value * unit for name, (value, unit) in given.items() if value is not None}
    if trials is not None:
        if gui or record is not None:
            raise asap.InputError("--trials shows nothing, so it goes with neither --gui nor --record")
        options = {"search": not no_search, "seed": seed or 0, "engine": engine, "pad_friction": pad_friction}
        return _run_trials(asap.load_plan(folder), trials, asap.Scatter(**bounds), options, as_json)
    if bounds or no_search or seed is not None:
        raise asap.InputError("--no-search, --seed and the flags of scatter need --trials N")
    loaded = asap.load_plan(folder)
    with status_line() as show:
        show("setting up the cell")
        result = asap.simulate(
            loaded,
            gui=gui,
            record=record,
            engine=engine,
            pad_friction=pad_friction,
            on_phase=lambda step, phase: show(f"step {step} of {len(loaded.steps)}: {phase}"),
        )
    if as_json:
        print(json.dumps({**asdict(result), "grasp": _grasp_in(engine)}))
    else:
        errors = f"{result.max_position_error * 1e3:.2f} mm and {result.max_angle_error * 57.29578:.2f} degrees"
        outcome = (
            f"Built within {errors}" if result.success else f"Failed: {result.message}. Parts are off by up to {errors}"
        )
        print(f"{outcome}. Operator steps: {result.operator_steps}. Cycle time: {result.cycle_time:.0f} s.")
    if record is not None and record.exists():
        print(f"Wrote {record}.", file=sys.stderr)
    return 0 if result.success else 1


def _grasp_in(engine: str) -> str:
    from asap.backends.engine import engine_named

    return "friction" if engine_named(engine).grips_by_friction else "attached"


def _run_trials(plan: "asap.Plan", trials: int, scatter: "asap.Scatter", options: dict[str, Any], as_json: bool) -> int:
    with status_line() as show:
        show(f"trial 1 of {trials}")
        result = asap.simulate_trials(
            plan,
            trials,
            scatter,
            on_trial=lambda done, _: show(f"trial {min(done + 1, trials)} of {trials}"),
            **options,
        )
    is_success = result.built == trials
    if as_json:
        stated = {"scatter": asdict(scatter), "search": options["search"], "seed": options["seed"]}
        print(json.dumps({"success": is_success, **asdict(result), **stated, "grasp": _grasp_in(options["engine"])}))
        return 0 if is_success else 1
    print(
        f"Pickups are off by up to {scatter.pickup * 1e3:g} mm and {math.degrees(scatter.pickup_angle):g} degrees, "
        f"the arm by {scatter.calibration * 1e3:g} mm, and friction by {scatter.friction:.0%}. "
        f"The search is {'on' if options['search'] else 'off'}."
    )
    for rate in result.steps:
        share = f"{rate.passed} of {rate.tried}, {rate.passed / rate.tried:.0%}" if rate.tried else "never reached"
        print(f"{rate.step:3}. {', '.join(rate.parts)}: {share}")
        for failure in [failure for failure in result.failures if failure.step == rate.step][:1]:
            print(f"     first failure, in trial {failure.trial}: {failure.message}")
    print(f"Built in {result.built} of {trials} trials.")
    return 0 if is_success else 1
