"""The outlines of an SVG drawing."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.formats.cad.drawings import CHORD_ERROR, PenStroke, parsing, plates
from asap.formats.cad.scene import CadModel

_PIXELS_PER_INCH = 96
_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_CHORDS = math.ceil(math.pi / math.sqrt(4 * CHORD_ERROR))  # in a whole circle


def read_svg(data: bytes, deadline: Deadline) -> CadModel:
    """Lengths are in mm if the page has a true size, and else in the drawing's own numbers."""
    with parsing("SVG"):
        from svgelements import SVG

        page = SVG.parse(io.BytesIO(data), ppi=_PIXELS_PER_INCH, on_error="raise")
        has_size = re.search(r"(mm|cm|in|pt|pc)\s*$", str(page.values.get("width", ""))) is not None
        scale = 25.4 / _PIXELS_PER_INCH if has_size else 1.0
        return plates(_strokes(page, scale), 1e-3 if has_size else None, deadline)


def _strokes(page: Any, scale: float) -> Iterator[PenStroke]:
    from svgelements import Path, Shape

    shapes = [shape for shape in page.elements() if isinstance(shape, Shape) and not _is_hidden(shape)]
    # Icons and exported pages carry a frame with neither fill nor stroke. A drawing for a cutter may have nothing else.
    painted = [shape for shape in shapes if _is_filled(shape) or _shows(shape.stroke)]
    for number, shape in enumerate(painted or shapes, 1):
        name = shape.values.get("attributes", {}).get(_LABEL) or shape.id or ""
        runs = [_flattened(run) * [scale, -scale] for run in abs(Path(shape)).as_subpaths()]
        is_compound = sum(len(run) > 2 and np.allclose(run[0], run[-1]) for run in runs) > 1
        # A filled shape shows its own holes, so another on top of it is a part.
        is_whole = is_compound or (_is_filled(shape) and all(np.allclose(run[:1], run[-1:]) for run in runs))
        yield from (PenStroke(name, run, number * is_whole) for run in runs)


def _is_hidden(shape: Any) -> bool:
    transparent = re.fullmatch(r"0*\.?0*%?", str(shape.values.get("opacity") or 1).strip())
    return shape.values.get("visibility") in ("hidden", "collapse") or transparent is not None


def _is_filled(shape: Any) -> bool:
    return _shows(shape.fill)


def _shows(paint: Any) -> bool:
    return paint is not None and paint.value is not None and paint.alpha > 0


def _flattened(run: Any) -> Array:
    from svgelements import Arc, Linear, Move

    points = [np.empty((0, 2))]
    for segment in run:
        if not isinstance(segment, Move):
            share = abs(segment.sweep) / math.tau if isinstance(segment, Arc) else 0.25
            chords = 1 if isinstance(segment, Linear) else max(1, math.ceil(share * _CHORDS))
            points.append(np.array([tuple(segment.point(k / chords)) for k in range(len(points) > 1, chords + 1)]))
    return np.vstack(points)
