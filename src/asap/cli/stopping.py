"""Ctrl-C and a time limit that hold even where the work does not look at the clock."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from asap.core.errors import INTERRUPTED, OUT_OF_TIME, Cause

_GRACE = 1.0  # s for the work to notice its deadline by itself


class Halt(BaseException):
    """Not an Exception, so that no library on the way swallows it."""

    def __init__(self, cause: Cause) -> None:
        super().__init__(cause)
        self.cause = cause


@contextmanager
def halting(seconds: float | None) -> Iterator[None]:
    """Raise `Halt` in the main thread on Ctrl-C, or a little after `seconds`."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    cause: Cause = OUT_OF_TIME

    def halt(number: int, _: object) -> None:
        nonlocal cause
        if number == signal.SIGINT:
            cause = INTERRUPTED
        # Again later, since an exception that lands in a destructor or a C callback is lost.
        signal.setitimer(signal.ITIMER_REAL, _GRACE)
        raise Halt(cause)

    previous = {number: signal.signal(number, halt) for number in (signal.SIGINT, signal.SIGALRM)}
    if seconds is not None:
        signal.setitimer(signal.ITIMER_REAL, min(max(seconds, 0.0), 1e8) + _GRACE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in previous.items():
            signal.signal(number, handler)
