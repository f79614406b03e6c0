"""The record on disk of how far a run has come. See docs/hardware.md."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from asap.core.errors import InputError
from asap.formats.atomic import write_atomically
from asap.formats.plan_folder import JOURNAL
from asap.formats.validation import read_text, require_format, validate

_FORMAT = "asap-journal"
Stored = TypeVar("Stored")


@dataclass(frozen=True, kw_only=True)
class JournalEntry:
    """The stored form. `action` counts the plan's commands."""

    plan: str  # a digest of the plan as it was before any correction
    status: Literal["running", "stopped", "done"] = "running"  # a run that was killed is still "running"
    action: int = 0  # has begun, and all before it are done
    step: int = 1
    phase: str = "hold"
    undoing: bool = False  # the step's part is out of the cell, or is to be taken out, and the step starts again
    fault: str | None = None
    message: str = ""
    corrected: bool = False  # whether a plan with corrected pickups is beside the journal
    put_back: list[int] = field(default_factory=list)  # steps whose part is on its outline again


class Journal:
    """The latest entry, which is on disk before the run goes on."""

    def __init__(self, folder: Path, entry: JournalEntry) -> None:
        self.folder = folder
        self.entry = entry

    def write(self, **changes: Any) -> None:
        self.entry = replace(self.entry, **changes)
        write_record(self.folder / JOURNAL, _FORMAT, self.entry)


@contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. By its journal alone, a live run looks like one that was killed."""
    if os.name != "posix":
        yield
        return
    import fcntl

    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is under way in {folder}") from None
        except OSError:  # some network file systems have no locks
            pass
        yield
    finally:
        os.close(handle)


def read_journal(folder: Path) -> JournalEntry | None:
    """None if no run has begun in the folder."""
    path = folder / JOURNAL
    return read_record(path, _FORMAT, JournalEntry) if path.exists() else None


def write_record(path: Path, name: str, record: Any) -> None:
    """When this returns, the file survives a power cut."""
    write_atomically(path, json.dumps({"format": name, "version": 1, **asdict(record)}, indent=1).encode() + b"\n")
    if os.name == "posix":  # the file's new name is stored in its folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def read_record(path: Path, name: str, kind: type[Stored]) -> Stored:
    """What `write_record` wrote. Raises `InputError` for anything else."""
    try:
        data = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    require_format(data, name, 1, path)
    return validate(kind, data, path)
