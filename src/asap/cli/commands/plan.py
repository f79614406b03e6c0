"""`asap plan`."""

import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from asap.cli.arguments import Force, Input
from asap.cli.parameters import Option
from asap.cli.plan_flags import with_plan_flags
from asap.cli.progress import status_line
from asap.cli.stopping import Halt, halting
from asap.core.errors import INTERRUPTED, InputError
from asap.model.options import Options


@with_plan_flags
def plan(
    source: Input,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write the plan.")],
    options: Options,
    timeout: Annotated[float | None, Option(metavar="SECONDS", help="For the whole command.")] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Threads; all cores by default.")] = None,
    cache: Annotated[Path | None, Option(metavar="DIR", help="Keep results there for the next run.")] = None,
    force: Force = False,
    earlier: Annotated[
        Path | None, Option("--from", metavar="DIR", help="An earlier revision's plan, whose order is kept.")
    ] = None,
) -> int:
    """Find an order in which the product can be built.

    Example: asap plan gearbox.step -o out --robot
    """
    started = time.monotonic()
    options = replace(options, timeout=timeout, jobs=jobs, cache=cache)
    from asap.core.deadline import Deadline
    from asap.formats.plan_file import load_plan, require_writable
    from asap.formats.plan_saving import require_no_run_to_resume, save_outcome
    from asap.formats.provenance import write_provenance
    from asap.planning.pipeline import Pipeline
    from asap.report.text import describe_plan

    if source.is_dir() and output.resolve() == source.resolve():
        raise InputError(f"{output} is the input folder; write the plan somewhere else")
    require_writable(output)
    if not force:
        require_no_run_to_resume(output)
    previous = None if earlier is None else load_plan(earlier)
    if previous is not None and not previous.steps:
        raise InputError(f"{earlier} has no order to keep: its status is {previous.status}")
    left = None if timeout is None else timeout - (time.monotonic() - started)
    with status_line() as show:
        planning = Pipeline(
            options,
            Deadline(left),
            lambda stage, done, total: show(f"{stage}: {done} of {total} parts" if done else stage),
            previous=previous,
        )
        try:
            with halting(left):
                planning.run(source)
        except Halt as halt:
            planning.stop(halt.cause)
        except KeyboardInterrupt:
            planning.stop(INTERRUPTED)
    written = save_outcome(planning.best, output, force=force)
    if written == output and planning.best.steps:
        write_provenance(output, planning.best, source, options.units, options.up)
    print(describe_plan(planning.best))
    if written != output:
        print(f"Kept the earlier plan in {output}, since this result is worse.", file=sys.stderr)
    print(f"Wrote {written / 'plan.json'} in {time.monotonic() - started:.1f} s.", file=sys.stderr)
    return 0 if planning.best.status == "solved" else 1
