"""Pause, single step, abort and the operator's confirmations, between a run's thread and the services."""

from __future__ import annotations

import threading
from collections.abc import Callable

from asap_nodes.base import Refusal


class RunControl:
    """The run calls `begin`, `ask_operator` and `check`. Each of the others returns whether it applied."""

    def __init__(self, paused: bool, cancelled: Callable[[], bool], on_change: Callable[[], None]) -> None:
        self.step, self.phase, self.instruction = 0, "", ""
        self.is_paused = False  # as opposed to asked to pause
        self.ended = threading.Event()
        self._cancelled, self._on_change = cancelled, on_change
        self._pause_from: int | None = 0 if paused else None  # the first step that may not go on
        self._aborted: str | None = None
        self._changed = threading.Condition()

    def check(self) -> None:
        if self._aborted is not None:
            raise Refusal("ABORTED", self._aborted)
        if self._cancelled():
            raise Refusal("CANCELLED", "the goal was cancelled")

    def begin(self, step: int, phase: str) -> None:
        with self._changed:
            self.step, self.phase = step, phase
            self.is_paused = self._pause_from is not None and step >= self._pause_from
        self._wait_while(lambda: self.is_paused)

    def ask_operator(self, instruction: str) -> None:
        self.instruction = instruction
        self._wait_while(lambda: bool(self.instruction))

    def pause(self) -> bool:
        with self._changed:
            self._pause_from = 0
        return True

    def resume(self) -> bool:
        with self._changed:
            applies, self._pause_from, self.is_paused = self._pause_from is not None, None, False
            self._changed.notify_all()
        return applies

    def single_step(self) -> bool:
        with self._changed:
            if not self.is_paused:
                return False
            self._pause_from, self.is_paused = self.step + 1, False
            self._changed.notify_all()
        return True

    def confirm(self) -> bool:
        with self._changed:
            applies, self.instruction = bool(self.instruction), ""
            self._changed.notify_all()
        return applies

    def abort(self, reason: str) -> None:
        with self._changed:
            self._aborted = reason
            self._changed.notify_all()

    def _wait_while(self, waiting: Callable[[], bool]) -> None:
        self._on_change()
        with self._changed:
            waited = waiting()
            while waiting():
                self.check()
                self._changed.wait(0.1)
        self.check()
        if waited:
            self._on_change()
