"""The `asap` command."""

from __future__ import annotations

import os
import sys


def main() -> None:
    # Our matrices are small: a pool of BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from asap.cli.app import run

    sys.exit(run(sys.argv[1:]))
