"""The `asap` command."""

from __future__ import annotations

import gc
import io
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # in malloc.h


def main() -> None:
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the terminal's code page lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    from asap.cli.app import run

    status = run(sys.argv[1:])
    gc.freeze()  # or the collector would go through everything once more
    sys.exit(status)


def tune_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small: a pool of threads would only spin
    gc.set_threshold(500_000, 20, 20)  # by default the collector takes a third of the start-up
    if sys.platform == "linux":
        _keep_freed_memory()


def _keep_freed_memory() -> None:
    """By default, glibc gives each array's pages back, and getting them again takes a sixth of a small plan."""
    import ctypes

    if (tune := getattr(ctypes.CDLL(None), "mallopt", None)) is not None:
        tune(_TRIM_THRESHOLD, 64 << 20)
        tune(_MMAP_THRESHOLD, 16 << 20)
