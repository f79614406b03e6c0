"""`asap batch`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from asap.cli.arguments import Force, Memory, Ray, TimeLimit, Workers
from asap.cli.parameters import Argument, Option
from asap.cli.plan_flags import with_plan_flags
from asap.core.errors import InputError
from asap.model.options import Options


@with_plan_flags
def batch(
    sources: Annotated[list[Path], Argument(metavar="INPUT...", help="Products, each as for `asap plan`.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="For the plans and results.csv.")],
    options: Options,
    timeout: TimeLimit = None,
    memory: Memory = 4000,
    jobs: Workers = None,
    ray: Ray = None,
    force: Force = False,
) -> int:
    """Plan many products, each within a time and a memory limit. Run it again to go on after a kill.

    Example: asap batch pump.step gearbox.step -o plans --hands 3
    """
    from asap.batch.bundles import bundle
    from asap.batch.jobs import Item, Limits
    from asap.batch.planning import PlanJob, Settings
    from asap.batch.runner import folder_names
    from asap.cli.batches import run_items, tally

    limits = Limits(Limits.seconds if timeout is None else timeout, memory)
    settings, names = Settings.of(replace(options, timeout=timeout)), folder_names(sources)
    for path in (path for path, name in names.items() if (output / name).resolve() == path.resolve()):
        raise InputError(f"the plan of {path} would be written into that input; choose another --output")

    def job(path: Path) -> PlanJob:
        return PlanJob(bundle(path), settings)

    items = [Item(name, str(path), partial(job, path)) for path, name in names.items()]
    records = run_items(items, output, limits, jobs, ray, force)
    print(f"Of {len(items)} product{'s' * (len(items) > 1)}: {tally(records)}. See {output / 'results.csv'}.")
    return int(sum(record.status == "solved" for record in records) < len(items))
