"""Every error that asap raises on purpose."""

from __future__ import annotations

import difflib
import time
from collections.abc import Iterable
from typing import Final, Literal

Cause = Literal["out of time", "interrupted"]  # why long work was stopped
OUT_OF_TIME: Final = "out of time"
INTERRUPTED: Final = "interrupted"


class AsapError(Exception):
    """The base class of every error that asap raises on purpose. Its message is one line, fit to show to a user."""

    def __str__(self) -> str:
        return " ".join(super().__str__().splitlines())  # it may quote a name from a file


class InputError(AsapError):
    """An `AsapError` for a file, a name or an option that cannot be used."""


class ExecutionError(AsapError):
    """A cell could not do what the plan asks."""


class Fault(ExecutionError):
    """Something that stopped a real cell. `kind` is one word for programs; see docs/hardware.md."""

    def __init__(self, kind: str, cause: str, advice: str) -> None:
        super().__init__(f"{cause}. {advice}")
        self.kind, self.cause, self.advice, self.detected_at = kind, cause, advice, time.monotonic()


class Stopped(AsapError):
    """The deadline passed, or the caller cancelled."""

    def __init__(self, cause: Cause) -> None:
        super().__init__(cause)
        self.cause = cause


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error that offers the nearest valid name, or else the first few."""
    choices = list(known)
    nearest = difflib.get_close_matches(name, choices, n=1)
    if nearest:
        return InputError(f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?")
    listed = ", ".join(choices[:8]) + (", ..." if len(choices) > 8 else "")
    return InputError(f"unknown {kind} {name!r}; choose from {listed}")
