"""The questions that `asap run` asks. They go to stderr, so that stdout holds only the result."""

from __future__ import annotations

import sys

from asap.core.arrays import Array
from asap.core.errors import Fault, InputError
from asap.execution.operator import Request


def has_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _says_yes(question: str) -> bool:
    """Enter alone is no answer, so that a key pressed twice confirms nothing."""
    answer = None
    while answer not in ("y", "yes", "n", "no"):
        print(f"{question} [y/n] ", end="", file=sys.stderr, flush=True)
        answer = (sys.stdin.readline() or "no").strip().lower()
    return answer.startswith("y")


class Terminal:
    """The `Approver` and the `Operator` of a run."""

    def __init__(self, yes: bool, clear_estop: bool) -> None:
        self._yes, self._clear_estop = yes, clear_estop

    def approve_motion(self, summary: str) -> None:
        print(summary, file=sys.stderr)
        if not self._yes and not _says_yes("Is the cell clear, and the emergency stop within reach?"):
            raise InputError("not approved; nothing has moved")

    def approve_clearing(self, emergency_stop: Fault) -> None:
        if self._clear_estop:
            return
        question = f"The controller says that {emergency_stop.cause}. Is the cell safe, and may that be cleared?"
        if not has_terminal() or not _says_yes(question):
            raise Fault("estop", emergency_stop.cause, f"{emergency_stop.advice}; then give --clear-estop")

    def ask(self, request: Request) -> None:
        if not request.instruction:
            return
        if not has_terminal():
            raise Fault("operator", f"a person is needed: {request.instruction.rstrip('.')}", "Use a terminal")
        if not _says_yes(f"{request.instruction}\nIs that done, and may the arm move?"):
            raise Fault("operator", "the operator stopped the run", "Leave the cell as it is")

    def part_poses(self) -> dict[str, Array]:
        return {}
