"""When long work has to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from asap.core.errors import INTERRUPTED, OUT_OF_TIME, Stopped


@dataclass
class TimeShare:
    end: float
    cut: bool = False  # whether it ran out of its share of the time


class _ShareSpent(Exception):
    pass


class Deadline:
    """A time limit in seconds from now, and a way to cancel. Long loops call `check`."""

    def __init__(self, seconds: float | None = None, cancelled: Callable[[], bool] | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._cancelled, self._share = cancelled, TimeShare(math.inf)

    def check(self) -> None:
        if self._cancelled is not None and self._cancelled():
            raise Stopped(INTERRUPTED)
        now = time.monotonic()
        if now >= self._end:
            raise Stopped(OUT_OF_TIME)
        if now >= self._share.end:
            raise _ShareSpent

    @contextmanager
    def share(self, share: float) -> Iterator[TimeShare]:
        """End the block quietly once it has used this share of the time that is left."""
        now = time.monotonic()
        self._share = TimeShare(now + share * (self._end - now))
        try:
            yield self._share
        except _ShareSpent:
            self._share.cut = True
        finally:
            self._share = TimeShare(math.inf)

    def lift(self) -> None:
        """Stop nothing from now on, so that what has been found can be checked and saved."""
        self._end, self._cancelled = math.inf, None
