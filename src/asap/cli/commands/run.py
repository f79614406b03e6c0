"""`asap run`."""

import json
import math
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import asap
from asap.cli.arguments import JsonFlag, PlanFolder
from asap.cli.parameters import Option
from asap.cli.progress import status_line
from asap.core.errors import ExecutionError, InputError

if TYPE_CHECKING:
    from asap.backends.xarm.run import Run, RunOutcome
    from asap.model.cell import WorkCell
    from asap.model.hardware import HardwareSettings
    from asap.model.plan import Plan

_CELL = "The cell file. Default: the shipped cell, or with --emulate the plan's own."
_ARM = "With --emulate: the factory geometry of its arm, as gen_kinematics_params.py writes it."
_FAULT = "With --emulate: cause a fault at a time in seconds, such as estop@20; estop@20:2 for arm 2."


def run(
    folder: PlanFolder,
    robot_ip: Annotated[str | None, Option(metavar="ADDRESS", help="The xArm's control box.")] = None,
    second_ip: Annotated[str | None, Option(metavar="ADDRESS", help="That of a second arm.")] = None,
    emulate: Annotated[bool, Option("--emulate", help="Rehearse against an emulator.")] = False,
    cell: Annotated[Path | None, Option(metavar="FILE", help=_CELL)] = None,
    speed: Annotated[float | None, Option(metavar="0.01..1", help="Of the planned speed. Default: 0.25.")] = None,
    cloud: Annotated[Path | None, Option(metavar="FILE", help="Find the parts in this point cloud.")] = None,
    units: Annotated[str | None, Option(metavar="mm|cm|m|in", help="Of the point cloud. Default: m.")] = None,
    yes: Annotated[bool, Option("--yes", help="Move without asking.")] = False,
    resume: Annotated[bool, Option("--resume", help="Go on with the run that stopped.")] = False,
    restart: Annotated[bool, Option("--restart", help="Give up the run that stopped, and begin anew.")] = False,
    clear_estop: Annotated[bool, Option("--clear-estop", help="Clear a released emergency stop.")] = False,
    fault: Annotated[str | None, Option(metavar="KIND@TIME", help=_FAULT)] = None,
    emulated_arm: Annotated[Path | None, Option(metavar="FILE", help=_ARM)] = None,
    seed: Annotated[int | None, Option(min=0, help="With --emulate: chooses its flaws. Default: 0.")] = None,
    as_json: JsonFlag = False,
) -> int:
    """Build a robot plan with a real xArm 7, or rehearse that. This is no safety system.

    Example: asap run out --emulate --yes
    """
    from asap.backends.xarm.emulator.injection import Injection
    from asap.backends.xarm.link import require_address, require_sdk
    from asap.backends.xarm.run import needs_a_person, run_job
    from asap.backends.xarm.station import Connection
    from asap.cli.terminal import Terminal, has_terminal
    from asap.execution.journal import exclusively
    from asap.formats.plan_file import require_writable
    from asap.formats.plan_folder import REHEARSAL, RUN

    if emulate == (robot_ip is not None):
        raise InputError("give either --robot-ip ADDRESS or --emulate")
    if resume and restart:
        raise InputError("give --resume or --restart, not both")
    for flag, value in {"--fault": fault, "--emulated-arm": emulated_arm, "--seed": seed}.items():
        if value is not None and not emulate:
            raise InputError(f"{flag} needs --emulate")
    if units is not None and cloud is None:
        raise InputError("--units needs --cloud")
    if emulate and second_ip is not None:
        raise InputError("--second-ip needs --robot-ip")
    if second_ip is not None and second_ip == robot_ip:
        raise InputError("--second-ip must not be the address of the first arm")
    for address in (robot_ip, second_ip):
        if address is not None:
            require_address(address)
    injection = None if fault is None else Injection.parse(fault)
    if not yes and not has_terminal():
        raise InputError("there is no terminal to ask before the arm moves; --yes approves the motion")
    require_sdk()

    plan = asap.load_plan(folder)
    work_cell, settings = _cell_for(plan, cell, speed, emulate)
    if not emulate and not has_terminal() and needs_a_person(plan, settings):
        raise InputError("this plan has work for an operator, who needs a terminal to confirm it")
    records = (folder.parent if folder.is_file() else folder) / (REHEARSAL if emulate else RUN)
    terminal = Terminal(yes, clear_estop)

    def show(step: int, phase: str) -> None:
        print(f"step {step} of {len(plan.steps)}: {phase}", file=sys.stderr, flush=True)

    require_writable(records)
    with exclusively(records):
        job = _job(plan, records, resume, may_restart=restart or emulate)
        if cloud is not None:
            job = _corrected(job, cloud, units)
        if robot_ip is not None:
            connection = replace(Connection(robot_ip), second=None if second_ip is None else Connection(second_ip))
            outcome = run_job(job, work_cell, settings, connection, terminal, terminal, show)
        else:
            from asap.backends.xarm.emulator.flaws import Flaws
            from asap.backends.xarm.emulator.rehearsal import rehearse, start_emulator

            flaws = Flaws.typical(seed or 0, len(work_cell.arms))
            flaws = flaws if emulated_arm is None else flaws.with_arm_of(emulated_arm)
            emulator = start_emulator(job, work_cell, settings, injection, flaws)
            outcome = rehearse(job, emulator, settings, terminal, show)
            if injection is not None and emulator.injected_at is None:
                print(f"No moment came for the fault {fault}: the run took {emulator.time:.0f} s.", file=sys.stderr)
    return _report(outcome, as_json)


def _cell_for(
    plan: "Plan", path: Path | None, speed: float | None, emulate: bool
) -> "tuple[WorkCell, HardwareSettings]":
    from asap.backends.xarm.run import require_suitable_table
    from asap.backends.xarm.station import settings_of
    from asap.cell_setup.loading import load_cell
    from asap.execution.executor import require_robot_plan
    from asap.model.mounts import why_another_cell

    require_robot_plan(plan)
    assert plan.cell is not None
    cell = plan.cell if emulate and path is None else load_cell(path)
    if problem := why_another_cell(plan.cell, cell):
        raise InputError(problem)
    settings = settings_of(cell, speed)
    require_suitable_table(plan, settings)
    return cell, settings


def _job(plan: "Plan", records: Path, resume: bool, may_restart: bool) -> "Run":
    """It holds only plans that pass their check."""
    from asap.backends.xarm.run import Run, require_no_unfinished_run

    if not resume and not may_restart:
        require_no_unfinished_run(records)
    job = Run.resumed(plan, records) if resume else Run.new(plan, records)
    with status_line() as show:
        show("checking")
        for candidate in [job.plan, job.fallback()] if job.journal.entry.corrected else [plan]:
            if faults := asap.check(candidate):
                raise ExecutionError(f"the plan fails its check: {faults[0]}")
    return job


def _corrected(job: "Run", cloud: Path, units: str | None) -> "Run":
    from asap.backends.xarm.run import Run
    from asap.vision import correct_pickups, read_cloud

    if job.is_resumed:
        print("The run goes on with the pickups that it began with; --cloud is not read again.", file=sys.stderr)
        return job
    correction = correct_pickups(job.original, read_cloud(cloud, units))
    print("\n".join(map(str, correction.sightings)), file=sys.stderr)
    return Run.new(job.original, job.journal.folder, correction.plan)


def _report(outcome: "RunOutcome", as_json: bool) -> int:
    result, fault = outcome.result, outcome.fault
    errors = f"{result.max_position_error * 1e3:.2f} mm and {math.degrees(result.max_angle_error):.2f} degrees"
    if as_json:
        print(json.dumps({**asdict(result), "measured": outcome.measured, "fault": fault and fault.kind}))
    elif fault is not None:
        print(f"Stopped in {result.message}. Then run again with --resume.")
    elif not outcome.measured:
        print("Every step ran. The cell does not measure the parts: inspect the product.")
    else:
        print(f"Built within {errors}." if result.success else f"Failed: {result.message}, by up to {errors}.")
    return 0 if result.success else 1
