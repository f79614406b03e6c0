"""The `asap` command."""

from __future__ import annotations

import io
import os
import sys


def main() -> None:
    # Our matrices are small: a pool of BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the terminal's code page lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    from asap.cli.app import run

    sys.exit(run(sys.argv[1:]))
