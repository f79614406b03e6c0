"""The `asap` command."""

from __future__ import annotations

import gc
import io
import os
import sys


def main() -> None:
    # Our matrices are small: a pool of BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the terminal's code page lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    # By default the collector goes through all that the imports made, again and again, and once more at the end.
    gc.set_threshold(200_000, 20, 20)
    from asap.cli.app import run

    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
