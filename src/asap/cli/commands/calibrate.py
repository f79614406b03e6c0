"""`asap calibrate`."""

import json
import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import asap
from asap.cli.arguments import Force, JsonFlag
from asap.cli.parameters import Argument, Option
from asap.core.errors import ExecutionError, InputError
from asap.model.cell import WorkCell


def calibrate(
    points: Annotated[Path, Argument(metavar="POINTS", help="The points.yaml of `asap placemat`, filled in.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The cell file to write.")],
    cell: Annotated[
        Path | None,
        Option(metavar="FILE", help="The cell to start from; else the output if it exists, or the shipped one."),
    ] = None,
    plan: Annotated[Path | None, Option(metavar="DIR", help="Also fit this plan's arm motion to it.")] = None,
    tolerance: Annotated[float, Option(metavar="MM", help="The largest residual to accept.")] = 1.5,
    as_json: JsonFlag = False,
    force: Force = False,
) -> int:
    """Find the placemat, the table's axis and the gripper's counts from measurements.

    Example: asap calibrate out/placemat/points.yaml -o cell.yaml --plan out
    """
    from asap.cell_setup import calibration
    from asap.cell_setup.loading import load_cell, recalibrated
    from asap.formats.cell_file import save_calibration
    from asap.formats.plan_saving import require_no_run_to_resume
    from asap.formats.points_file import load_points
    from asap.report.calibration_text import describe_calibration

    if not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance must be more than 0, not {tolerance}")
    if plan is not None and not force:
        require_no_run_to_resume(plan.parent if plan.is_file() else plan)
    touches = load_points(points)
    if output.exists():
        load_cell(output)  # nothing but a cell file is ever replaced
        cell = cell or output
    before = load_cell(cell)
    try:
        result = calibration.calibrate(before, touches, tolerance / 1e3)
    except InputError as error:
        raise InputError(f"{points}: {error}") from None
    after = recalibrated(cell, result.calibration)
    save_calibration(cell, result.calibration, output)
    print(json.dumps(asdict(result)) if as_json else describe_calibration(result, before, after))
    print(f"Wrote {output}.", file=sys.stderr)
    if plan is not None:
        _refit(plan, after, output, force)
    return 0


def _refit(folder: Path, cell: WorkCell, cell_file: Path, force: bool) -> None:
    from asap.cell_setup.refit import refit
    from asap.execution.executor import require_robot_plan
    from asap.model.mounts import differs_only_in_mounts, why_another_cell

    plan, advice = asap.load_plan(folder), f"{folder} is unchanged; plan again with --cell {cell_file}"
    require_robot_plan(plan)
    assert plan.cell is not None
    if not differs_only_in_mounts(plan.cell, cell):
        raise InputError(f"{why_another_cell(plan.cell, cell)}. {advice}")
    try:
        fitted = refit(plan, cell)
        for fault in asap.check(fitted):
            raise ExecutionError(fault)
    except ExecutionError as error:
        raise ExecutionError(f"the plan does not fit the calibrated cell: {error}. {advice}") from None
    asap.save_plan(fitted, folder.parent if folder.is_file() else folder, force=force)
    print(f"Fitted the plan in {folder} to it. Its placemat is still right.", file=sys.stderr)
