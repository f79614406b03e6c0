"""Runs jobs, and keeps each outcome in a folder of its own, so that a batch that was killed goes on where it was."""

from __future__ import annotations

import hashlib
import json
import re
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

from asap.batch.jobs import Item, Limits, Outcome
from asap.batch.pools import Pool
from asap.core.errors import InputError
from asap.formats.atomic import write_atomically
from asap.formats.plan_saving import require_no_run_to_resume, save_outcome
from asap.formats.validation import read_document

FORMAT, VERSION = "asap-result", 1
_RECORD = "result.json"


@dataclass(frozen=True)
class Record:
    name: str
    source: str
    status: str
    message: str
    figures: dict[str, int | float]
    fingerprint: str  # of the product and the options
    limits: tuple[float, float]
    files: list[str]


def run_batch(
    items: Sequence[Item], folder: Path, limits: Limits, pool: Pool, force: bool = False
) -> Generator[tuple[Record, bool], None, None]:
    """Each item's record as it is done, and whether an earlier run had done it.

    Without `force`, an item is refused if its folder has a run that a new plan would make impossible to resume.
    """
    running: dict[str, tuple[Item, str]] = {}

    def collect() -> tuple[Record, bool]:
        name, outcome = pool.next_done()
        item, fingerprint = running.pop(name)
        return _kept(folder, item, fingerprint, limits, outcome, force), False

    with closing(pool):
        for item in items:
            try:
                job = item.job()
                fingerprint = job.fingerprint  # it hashes all of the product's files
                earlier = _still_good(folder / item.name, fingerprint, limits)
                if earlier is None and not force:
                    require_no_run_to_resume(folder / item.name)
            except InputError as error:
                yield _kept(folder, item, "", limits, Outcome("bad_input", str(error)), force), False
                continue
            if earlier is not None:
                yield earlier, True
                continue
            while running and pool.is_full:
                yield collect()
            running[item.name] = item, fingerprint
            pool.start(item.name, job, limits)
        while running:
            yield collect()


def folder_names(paths: Sequence[Path]) -> dict[Path, str]:
    """A name for each different input. It does not depend on their order."""
    distinct = {path.resolve(): path for path in reversed(paths)}
    stems = {path: re.sub(r"[^\w-]+", "_", whole.stem)[:60] or "_" for whole, path in distinct.items()}
    counts = Counter(stem.casefold() for stem in stems.values())
    return {
        path: stems[path] + f"-{digest(str(path))[:6]}" * (counts[stems[path].casefold()] > 1)
        for path in dict.fromkeys(paths)
        if path in stems
    }


def digest(*pieces: str | bytes) -> str:
    contents = (piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace") for piece in pieces)
    return hashlib.sha256(b"".join(hashlib.sha256(content).digest() for content in contents)).hexdigest()


def _kept(folder: Path, item: Item, fingerprint: str, limits: Limits, outcome: Outcome, force: bool) -> Record:
    """The record goes first and comes last, so that it never speaks for other files than its own."""
    own = folder / item.name
    (own / _RECORD).unlink(missing_ok=True)
    files, message = [*outcome.files], " ".join(outcome.message.splitlines())
    if outcome.plan is not None:
        written = save_outcome(outcome.plan, own, force=force)
        files.insert(0, (written.relative_to(own) / "plan.json").as_posix())
        if written != own:
            message += f"; the earlier plan is kept, and this result is in {written}"
    for name, content in outcome.files.items():
        write_atomically(own / name, content)
    bounds = limits.seconds, limits.megabytes
    record = Record(item.name, item.source, outcome.status, message, outcome.figures, fingerprint, bounds, files)
    document = {"format": FORMAT, "version": VERSION, **asdict(record)}
    write_atomically(own / _RECORD, (json.dumps(document, indent=1) + "\n").encode())
    return record


def _still_good(folder: Path, fingerprint: str, limits: Limits) -> Record | None:
    try:
        record = read_document(Record, folder / _RECORD, FORMAT, VERSION)
    except InputError:
        return None
    may_differ = record.status in ("crashed", "lost") or (
        record.status != "solved" and record.limits != astuple(limits)
    )
    is_whole = all((folder / name).is_file() for name in record.files)
    return record if record.fingerprint == fingerprint and is_whole and not may_differ else None
