"""Progress on stderr."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET = 2.0  # s between lines, when stderr is not a terminal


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


def say(text: str) -> None:
    """A line that stays, above the status line."""
    print("\r\033[K" * sys.stderr.isatty() + text, file=sys.stderr, flush=True)


def _compiling() -> str:
    module = sys.modules.get("asap.geometry.kernels.kernel")
    busy = getattr(module, "is_compiling", None)
    return ", and compiling for the first run" if busy is not None and busy() else ""
