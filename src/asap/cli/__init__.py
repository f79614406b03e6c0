"""The `asap` command."""

from __future__ import annotations

import gc
import io
import os
import sys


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
