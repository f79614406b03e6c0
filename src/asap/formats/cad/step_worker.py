"""The child process that turns STEP into GLB. It runs as a script and imports nothing of asap.

Arguments: cascadio's folder, the STEP file, the GLB file, the chord error in mm, the angle in radians.
"""

from __future__ import annotations

import importlib
import signal
import sys
import types
from pathlib import Path


def main(cascadio_folder: str, source: str, target: str, chord_error: str, angle: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    # An empty stand-in for the package keeps its __init__ from importing trimesh, which takes a second.
    package = sys.modules["cascadio"] = types.ModuleType("cascadio")
    package.__path__ = [cascadio_folder]
    try:
        converter = importlib.import_module("cascadio._core")
    except ImportError:  # on Windows it is __init__ that finds the libraries
        del sys.modules["cascadio"]
        converter = importlib.import_module("cascadio")
    step = Path(source).read_bytes()
    glb = converter.to_glb_bytes(step, tol_linear=float(chord_error), tol_angular=float(angle), use_parallel=False)
    Path(target).write_bytes(glb)


if __name__ == "__main__":
    main(*sys.argv[1:])
