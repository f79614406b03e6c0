"""What `batch` and `dataset` share: running the items, progress, and the table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from asap.batch.jobs import Item, Limits
from asap.batch.pools import open_pool
from asap.batch.runner import Record, run_batch
from asap.cli.progress import say, status_line
from asap.formats.atomic import write_atomically
from asap.formats.plan_file import require_writable
from asap.report.exports.tables import table

_FIGURES = ("parts", "steps", "holds", "operator_steps", "evaluations", "cpu_s", "wall_s", "peak_mb")


def run_items(
    items: Sequence[Item], folder: Path, limits: Limits, jobs: int | None, ray: str | None, force: bool = False
) -> list[Record]:
    """The records of those that are done, in their order: all, unless Ctrl-C ends the run."""
    require_writable(folder)
    pool = open_pool(jobs, ray)  # if that fails, the earlier table stays
    done: dict[str, Record] = {}
    try:
        with status_line() as show, closing(run_batch(items, folder, limits, pool, force)) as results:
            for record, is_earlier in results:
                done[record.name] = record
                show(f"{len(done)} of {len(items)} products")
                if not is_earlier:
                    say(f"{record.name}: {record.status}" + f": {record.message}" * bool(record.message))
    except KeyboardInterrupt:
        say(f"Interrupted after {len(done)} of {len(items)} products. The same command goes on from there.")
    finally:
        records = [done[item.name] for item in items if item.name in done]
        rows = [
            [r.name, r.source, r.status, *(r.figures.get(name, "") for name in _FIGURES), r.message] for r in records
        ]
        write_atomically(folder / "results.csv", table(["name", "input", "status", *_FIGURES, "message"], rows))
    return records


def tally(records: Sequence[Record]) -> str:
    return (
        ", ".join(f"{count} {status}" for status, count in Counter(r.status for r in records).most_common()) or "none"
    )
