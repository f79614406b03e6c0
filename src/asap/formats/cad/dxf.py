"""The outlines of a DXF drawing, seen from above."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import numpy as np

from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.drawings import CHORD_ERROR, PenStroke, parsing, plates
from asap.formats.cad.scene import CadModel, FormatError

_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_SOLIDS = {"3DSOLID", "BODY", "MESH", "3DFACE", "REGION"}
_METRES = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 13: 1e-6, 14: 0.1}  # by $INSUNITS
_NOT_PLANAR = "it is a 3D model, and only planar outlines are read from DXF; export the assembly as STEP"


def read_dxf(data: bytes, deadline: Deadline) -> CadModel:
    with parsing("DXF"):
        document = _document(data)
        strokes = _strokes(document, document.modelspace(), [], 0, count(1))
        scene = plates(strokes, _METRES.get(document.header.get("$INSUNITS", 0)), deadline)
    scene.unit_is_customary = True  # most programs write their template's unit
    return scene


def _document(data: bytes) -> Any:
    from ezdxf import recover
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    if data.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(data))
    if b"EOF" not in data[-64:]:
        raise FormatError("truncated or damaged DXF: it does not end with EOF")
    return recover.read(io.BytesIO(data.removeprefix(b"\xef\xbb\xbf")))[0]


def _strokes(
    document: Any, entities: Iterable[Any], blocks: list[str], owner: int, owners: Iterator[int]
) -> Iterator[PenStroke]:
    """A part is named after its block, or else its layer. Texts, dimensions and hatches are no outlines."""
    from ezdxf.path import make_path

    limits.NESTING.check(len(blocks))
    for entity in entities:
        kind, layer = entity.dxftype(), entity.dxf.get("layer", "0")
        style = document.layers.get(layer) if document.layers.has_entry(layer) else None
        if entity.dxf.get("invisible", 0) or (style is not None and (style.is_off() or style.is_frozen())):
            continue
        if kind in _SOLIDS or (kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)):
            raise FormatError(_NOT_PLANAR)
        if kind == "INSERT":
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                limits.PARTS.check(number := next(owners))
                yield from _strokes(document, copy.virtual_entities(), [*blocks, entity.dxf.name], number, owners)
        elif kind in _CURVES and len(path := make_path(entity)):
            spread = np.ptp(np.array(path.control_vertices()), axis=0)
            if spread[2] > CHORD_ERROR * spread.max():
                raise FormatError(_NOT_PLANAR)
            if spread.max() > 0:
                points = np.array(list(path.flattening(CHORD_ERROR * spread.max())))[:, :2]
                yield PenStroke(blocks[-1] if blocks else layer * (layer != "0"), points, owner)
