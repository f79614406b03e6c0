"""Open3D, and point cloud files."""

from __future__ import annotations

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError, unknown_name
from asap.model.assembly import METRES_PER_UNIT
from asap.model.plan import StrPath

_SUFFIXES = (".ply", ".pcd", ".xyz", ".npy")


def require_open3d() -> Any:
    """The open3d module, or an `InputError` that says what to install."""
    try:
        import open3d
    except ModuleNotFoundError as error:
        raise InputError(f"vision needs Open3D ({error}): pip install 'asap-assembly[vision]'") from None
    except (ImportError, OSError) as error:
        raise InputError(
            f"Open3D is installed but cannot load ({error}); on Debian or Ubuntu: "
            "apt install libgl1 libegl1 libgomp1 libusb-1.0-0"
        ) from None
    return open3d


def read_cloud(path: StrPath, units: str | None = None) -> Array:
    """A file's points as (n, 3), in metres. They are taken to be in metres unless `units` says otherwise."""
    path, units = Path(path), units or "m"
    if units not in METRES_PER_UNIT:
        raise unknown_name("unit", units, METRES_PER_UNIT)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot read {path}: a point cloud's name must end in {', '.join(_SUFFIXES)}")
    try:
        path.open("rb").close()
        points = _points_of(path, path.suffix.lower())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, EOFError, MemoryError, RuntimeError) as error:
        raise InputError(f"cannot read {path}: {' '.join(str(error).split())}") from None
    if points.ndim < 2 or points.shape[-1] != 3 or not np.isfinite(points).all(axis=-1).any():
        raise InputError(f"{path} holds no points as rows of x, y and z")
    return points.reshape(-1, 3) * METRES_PER_UNIT[units]


def _points_of(path: Path, suffix: str) -> Array:
    if suffix == ".npy":
        return np.asarray(np.load(path, allow_pickle=False), dtype=float)
    if suffix == ".xyz":  # Open3D skips the lines that it cannot read
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(path, usecols=(0, 1, 2), ndmin=2, encoding="utf-8-sig")
    open3d = require_open3d()
    with _complaints() as said:
        cloud = open3d.io.read_point_cloud(str(path), format=suffix[1:])
    if said:  # Open3D only warns, and returns what it had read so far
        raise ValueError(f"it is cut short, or is not a {suffix[1:].upper()} point cloud")
    return np.array(cloud.points)


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Catches what Open3D prints, from C or through Python; afterwards the list has the lines about a failure."""
    said: list[str] = []
    sys.stdout.flush()
    saved = {number: os.dup(number) for number in (1, 2)}
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        streams = sys.stdout, sys.stderr
        try:
            sys.stdout = sys.stderr = log
            for number in saved:
                os.dup2(log.fileno(), number)
            yield said
        finally:
            sys.stdout, sys.stderr = streams
            for number, copy in saved.items():
                os.dup2(copy, number)
                os.close(copy)
        log.seek(0)
        said += [line for line in log if "fail" in line.lower()]
