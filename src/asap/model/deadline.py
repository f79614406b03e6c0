"""When long work has to stop."""

from __future__ import annotations

import time
from collections.abc import Callable

from asap.model.errors import Stopped


class Deadline:
    """A time limit in seconds from now, and a way to cancel. Long loops call `check`."""

    def __init__(self, seconds: float | None = None, cancelled: Callable[[], bool] | None = None) -> None:
        self._end = None if seconds is None else time.monotonic() + seconds
        self._cancelled = cancelled

    def check(self) -> None:
        if self._cancelled is not None and self._cancelled():
            raise Stopped("interrupted")
        if self._end is not None and time.monotonic() >= self._end:
            raise Stopped("out of time")
