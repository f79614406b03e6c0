"""`asap plan`."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

import asap
from asap.cli.arguments import Base, Detect, Friction, Input, Joints, Loose, Method, Units, Up, name_pairs
from asap.cli.progress import status_line
from asap.cli.stopping import Halt, halting
from asap.model.errors import InputError
from asap.model.options import DENSITY, FRICTION


def plan(
    source: Input,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write the plan.")],
    units: Units = None,
    robot: Annotated[bool, typer.Option("--robot", help="Also plan grasps and arm motion.")] = False,
    cell: Annotated[Path | None, typer.Option(metavar="FILE", help="The robot's cell; implies --robot.")] = None,
    hands: Annotated[int, typer.Option(metavar="N", help="The moving part, plus parts held.")] = 2,
    base: Base = None,
    up: Up = None,
    no_gravity: Annotated[bool, typer.Option("--no-gravity", help="Plan the geometry only.")] = False,
    friction: Friction = None,
    density: Annotated[float | None, typer.Option(metavar="KG/M3", help="Of all parts; 2700 by default.")] = None,
    joints: Joints = None,
    loose: Loose = None,
    detect_joints: Detect = True,
    method: Method = "auto",
    search: Annotated[str, typer.Option(metavar="dfs|beam", help="How to walk the tree of orders.")] = "dfs",
    order: Annotated[
        str, typer.Option(metavar="outside-in|volume|contacts|random", help="Which part to try taking off first.")
    ] = "outside-in",
    objective: Annotated[
        str, typer.Option(metavar="first|effort|quality|robust", help="What makes one plan better than another.")
    ] = "first",
    budget: Annotated[int | None, typer.Option(metavar="N", help="The most (state, part, pose) checks.")] = None,
    timeout: Annotated[float | None, typer.Option(metavar="SECONDS", help="For the whole command.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same plan.")] = 0,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Threads; all cores by default.")] = None,
) -> int:
    """Find an order in which the product can be built.

    Example: asap plan gearbox.step -o out --robot
    """
    started = time.monotonic()
    options = asap.Options(
        units=units,
        gravity=not no_gravity,
        hands=hands,
        base=base,
        up=up,
        friction=FRICTION if friction is None else friction,
        density=DENSITY if density is None else density,
        joints=name_pairs(joints),
        loose=name_pairs(loose),
        detect_joints=detect_joints,
        stability=method,
        search=search,
        order=order,
        objective=objective,
        budget=budget,
        robot=robot,
        cell=cell,
        timeout=timeout,
        seed=seed,
        jobs=jobs,
    )
    from asap.formats.plan_file import require_writable
    from asap.model.deadline import Deadline
    from asap.planner import Planning
    from asap.report.text import describe_plan

    if source.is_dir() and output.resolve() == source.resolve():
        raise InputError(f"{output} is the input folder; write the plan somewhere else")
    require_writable(output)
    left = None if timeout is None else timeout - (time.monotonic() - started)
    with status_line() as show:
        planning = Planning(
            options, Deadline(left), lambda stage, done, total: show(stage + f": {done} of {total} parts" * bool(done))
        )
        try:
            with halting(left):
                planning.run(source)
        except (Halt, KeyboardInterrupt) as halt:
            planning.stop(str(halt) or "interrupted")
    asap.save_plan(planning.best, output)
    print(describe_plan(planning.best))
    print(f"Wrote {output / 'plan.json'} in {time.monotonic() - started:.1f} s.", file=sys.stderr)
    return 0 if planning.best.status == "solved" else 1
