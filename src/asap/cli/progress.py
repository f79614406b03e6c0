"""Progress on stderr, and a time limit that holds even where the work does not look at the clock."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET = 2.0  # s between lines, when stderr is not a terminal
_GRACE = 1.0  # s for the work to notice its deadline by itself


class OutOfTime(BaseException):
    """Not an Exception, so that no library on the way swallows it."""


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yields a function that sets what the work is doing. Quick work prints nothing."""
    started, done, doing = time.monotonic(), threading.Event(), ["starting"]
    live = sys.stderr.isatty()

    def show() -> None:
        shown, shown_at = "", started
        while not done.wait(0.25 if live else _QUIET):
            now, text = time.monotonic(), doing[0] + _compiling()
            if live:
                print(f"\r\033[K{text} ({now - started:.0f} s)", end="", file=sys.stderr, flush=True)
            elif text != shown or now - shown_at > 5 * _QUIET:
                shown, shown_at = text, now
                print(f"{text} ({now - started:.0f} s)", file=sys.stderr, flush=True)
        if live:
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield lambda text: doing.__setitem__(0, text)
    finally:
        done.set()
        thread.join()


def _compiling() -> str:
    module = sys.modules.get("asap.geometry.compiled")
    busy = getattr(module, "is_compiling", None)
    return ", and compiling for the first run" if busy is not None and busy() else ""


@contextmanager
def hard_limit(seconds: float | None) -> Iterator[None]:
    """Raise `OutOfTime` in the main thread a little after `seconds`."""
    if seconds is None or not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def expire(*_: object) -> None:
        raise OutOfTime

    previous = signal.signal(signal.SIGALRM, expire)
    # It repeats, since an exception that lands in a destructor is lost.
    signal.setitimer(signal.ITIMER_REAL, min(max(seconds, 0.0), 1e8) + _GRACE, _GRACE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
