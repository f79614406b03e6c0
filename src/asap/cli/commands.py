"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import json
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import asap
from asap.cli.progress import status_line
from asap.cli.stopping import Halt, halting
from asap.model.errors import AsapError, InputError

app = typer.Typer(
    help="CAD in, robot out: find an order in which a product can be built, and have an arm build it.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A CAD file, or a folder with one mesh per part.")]
PlanFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `asap plan` wrote.")]
Units = Annotated[str | None, typer.Option(metavar="mm|cm|m|in", help="The input's units; overrides the file.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON only.")]
Friction = Annotated[float, typer.Option(metavar="MU", help="Between parts, and on the table.")]
Base = Annotated[str | None, typer.Option(metavar="PART", help="Fixed to the table; costs no hand.")]
Up = Annotated[str | None, typer.Option(metavar="x|y|z|-x|-y|-z", help="Keep this axis of the input up.")]
Joints = Annotated[
    list[str] | None, typer.Option("--joint", metavar="A:B", help="These two hold together. Repeatable.")
]
Loose = Annotated[list[str] | None, typer.Option(metavar="A:B", help="These two do not hold together. Repeatable.")]
Detect = Annotated[bool, typer.Option("--detect-joints/--no-detect-joints", help="Find screws, nuts and press fits.")]


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        status = int(app(arguments or ["--help"], prog_name="asap", standalone_mode=False) or 0)
        return _complain("interrupted", 1) if status == 130 else status  # Typer's own answer to Ctrl-C
    except AsapError as error:
        return _complain(str(error), 2 if isinstance(error, InputError) else 1)
    except typer.Abort:
        return _complain("interrupted", 1)
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public class in all its versions
            raise
        return _complain(error.format_message(), 2)


def _complain(message: str, status: int) -> int:
    print(f"asap: {' '.join(message.splitlines())}", file=sys.stderr)
    return status


def _pairs(texts: list[str] | None) -> list[tuple[str, str]]:
    """Split A:B at its middle colon, so that names such as `bolt:1` work too."""
    pairs = []
    for text in texts or []:
        pieces = text.split(":")
        if len(pieces) % 2:
            raise InputError(f"expected two part names as A:B, not {text!r}")
        pairs.append((":".join(pieces[: len(pieces) // 2]), ":".join(pieces[len(pieces) // 2 :])))
    return pairs


@app.command()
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
    friction: Friction = 0.5,
    density: Annotated[float, typer.Option(metavar="KG/M3", help="Of all parts, for the gripper's load.")] = 2700.0,
    joints: Joints = None,
    loose: Loose = None,
    detect_joints: Detect = True,
    search: Annotated[str, typer.Option(metavar="dfs|beam", help="How to walk the tree of orders.")] = "dfs",
    order: Annotated[
        str, typer.Option(metavar="outside-in|volume|contacts|random", help="Which part to try taking off first.")
    ] = "outside-in",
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
        friction=friction,
        density=density,
        joints=_pairs(joints),
        loose=_pairs(loose),
        detect_joints=detect_joints,
        search=search,
        order=order,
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


@app.command()
def check(folder: PlanFolder) -> int:
    """Verify a plan's paths, stability and arm motion from its files alone.

    Example: asap check out
    """
    loaded = asap.load_plan(folder)
    with status_line() as show:
        show("checking")
        faults = asap.check(loaded)
    checked = ["paths", *["stability"] * loaded.gravity, *["arm motion"] * (loaded.cell is not None)]
    print("\n".join(faults) or f"Valid: {', '.join(checked)}.")
    return 1 if faults else 0


@app.command()
def simulate(
    folder: PlanFolder,
    as_json: Json = False,
    gui: Annotated[bool, typer.Option("--gui", help="Watch it in a window.")] = False,
    record: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a .gif, .png or .webp animation.")] = None,
) -> int:
    """Build a robot plan in PyBullet, and measure where the parts end up.

    Example: asap simulate out --record out/build.gif
    """
    loaded = asap.load_plan(folder)
    with status_line() as show:
        show("setting up the cell")
        result = asap.simulate(
            loaded,
            gui=gui,
            record=record,
            on_phase=lambda step, phase: show(f"step {step} of {len(loaded.steps)}: {phase}"),
        )
    if as_json:
        print(json.dumps(asdict(result)))
    else:
        errors = f"{result.max_position_error * 1e3:.2f} mm and {result.max_angle_error * 57.29578:.2f} degrees"
        outcome = (
            f"Built within {errors}" if result.success else f"Failed: {result.message}. Parts are off by up to {errors}"
        )
        print(f"{outcome}. Operator steps: {result.operator_steps}.")
    if record is not None and record.exists():
        print(f"Wrote {record}.", file=sys.stderr)
    return 0 if result.success else 1


@app.command()
def stability(
    source: Input,
    units: Units = None,
    friction: Friction = 0.5,
    base: Base = None,
    up: Up = None,
    joints: Joints = None,
    loose: Loose = None,
    detect_joints: Detect = True,
    as_json: Json = False,
) -> int:
    """Say whether the product stands as modelled, and what to hold if not.

    Example: asap stability arch/ --units m --friction 0.7
    """
    options = asap.Options(
        units=units,
        friction=friction,
        base=base,
        up=up,
        detect_joints=detect_joints,
        joints=_pairs(joints),
        loose=_pairs(loose),
    )
    with status_line() as show:
        show("finding contacts and forces")
        result = asap.stability(source, options)
    if as_json:
        print(json.dumps(asdict(result)))
    else:
        print(
            "It stands."
            if result.stable
            else f"These fall: {', '.join(result.falling)}.\nHold: {', '.join(result.hold)}."
        )
        for line in result.assumptions:
            print(f"Assumed: {line}")
    return 0


@app.command()
def inspect(source: Input, units: Units = None, as_json: Json = False) -> int:
    """Show what was read: the parts, the size, and any warnings.

    Example: asap inspect gearbox.step
    """
    with status_line() as show:
        show("reading")
        assembly = asap.read_assembly(source, units)
    sizes = [asap.Assembly((part,)).size.tolist() for part in assembly.parts]
    if as_json:
        parts = [
            {"name": part.name, "triangles": len(part.faces), "size": size} for part, size in zip(assembly.parts, sizes)
        ]
        print(json.dumps({"parts": parts, "size": assembly.size.tolist(), "warnings": assembly.warnings}))
        return 0
    width = max(map(len, assembly.names))
    for part, size in zip(assembly.parts, sizes):
        print(f"{part.name:{width}}  {len(part.faces):7} triangles  {_millimetres(size)}")
    print(f"{len(assembly.parts)} parts, {_millimetres(assembly.size.tolist())} in all.")
    for warning in assembly.warnings:
        print(f"Warning: {warning}")
    return 0


def _millimetres(size: list[float]) -> str:
    return " x ".join(f"{side * 1e3:.5g}" for side in size) + " mm"
