"""A line now and then, so that a long wait does not look like a hang."""

from __future__ import annotations

import time
from collections.abc import Callable

_PERIOD = 5.0  # s


class Reminder:
    def __init__(self, say: Callable[[str], object], clock: Callable[[], float] = time.monotonic) -> None:
        self._say, self._clock = say, clock
        self._doing: str | None = None
        self._begun = self._said = clock()

    def begin(self, doing: str | None) -> None:
        """None is for a wait on a person, who has been told what to do and needs no reminder."""
        if doing != self._doing:
            self._doing = doing
            self._begun = self._said = self._clock()

    def remind(self) -> None:
        """Call this often."""
        now = self._clock()
        if self._doing is not None and now - self._said >= _PERIOD:
            self._said = now
            self._say(f"Still {self._doing}, after {now - self._begun:.0f} s.")
