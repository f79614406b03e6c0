"""Fixtures for a printer, in mm. Each is about the middle of its pocket, and turned as it stands in the cell."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.stl import binary_stl
from asap.geometry.pockets import printable
from asap.model.plan import Fixture
from asap.report.exports.tables import table


def _middle(fixture: Fixture) -> Array:
    return np.append((np.min(fixture.pocket, axis=0) + np.max(fixture.pocket, axis=0)) / 2, 0.0).round(5)


def fixture_stl(fixture: Fixture) -> bytes:
    shape = printable(fixture)
    return binary_stl((shape.vertices - _middle(fixture))[shape.faces] * 1e3, b"asap fixture, in millimetres")


def places_csv(files: Mapping[str, Fixture]) -> bytes:
    rows = (
        [
            name,
            " + ".join(each.parts),
            "cell" if each.kind == "tray" else "table",
            *(_middle(each)[:2] * 1e3).round(2).tolist(),
        ]
        for name, each in files.items()
    )
    return table(["file", "parts", "frame", "x_mm", "y_mm"], rows)
