"""A sheet as SVG and as DXF, both in millimetres."""

from __future__ import annotations

import re
from collections.abc import Iterator

from asap.report.markup import tag
from asap.report.placemat.sheet import COLOURS, Label, Layer, Polyline, Sheet

_DXF_COLOURS: dict[Layer, int] = {"guide": 5, "engrave": 7, "cut": 1}
_CAPITAL_HEIGHT = 0.72  # of the em; DXF measures text by it

DxfGroup = tuple[int, object]


def svg(sheet: Sheet) -> bytes:
    def stroke(line: Polyline) -> str:
        points = " ".join(f"{x:.3f},{sheet.height - y:.3f}" for x, y in line.points)
        return tag("polygon" if line.closed else "polyline", points=points)

    def text(label: Label) -> str:
        return tag("text", label.text, x=f"{label.x:.2f}", y=f"{sheet.height - label.y:.2f}", font_size=label.size)

    layers = [
        tag(
            "g",
            (stroke(line) for line in sheet.lines if line.layer == layer),
            id=layer,
            fill="none",
            stroke="#{:02x}{:02x}{:02x}".format(*colour),
            stroke_width=0.025 if layer == "cut" else 0.2,  # some drivers cut only hairlines
        )
        for layer, colour in COLOURS.items()
    ]
    layers.insert(-1, tag("g", map(text, sheet.labels), id="text", font_family="sans-serif"))
    size = {"width": f"{sheet.width:.3f}mm", "height": f"{sheet.height:.3f}mm"}
    box = f"0 0 {sheet.width:.3f} {sheet.height:.3f}"
    root = tag("svg", layers, xmlns="http://www.w3.org/2000/svg", viewBox=box, **size)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n'.encode()


def dxf(sheet: Sheet) -> bytes:
    """Release 12, which every cutter's software reads."""
    header: list[DxfGroup] = [(9, "$ACADVER"), (1, "AC1009"), (9, "$INSUNITS"), (70, 4), (9, "$MEASUREMENT"), (70, 1)]
    tables: list[DxfGroup] = [(0, "TABLE"), (2, "LAYER"), (70, len(_DXF_COLOURS))]
    for layer, colour in _DXF_COLOURS.items():
        tables += [(0, "LAYER"), (2, layer.upper()), (70, 0), (62, colour), (6, "CONTINUOUS")]
    sections = {"HEADER": header, "TABLES": [*tables, (0, "ENDTAB")], "ENTITIES": [*_entities(sheet)]}
    groups = [group for name, body in sections.items() for group in ((0, "SECTION"), (2, name), *body, (0, "ENDSEC"))]
    return "".join(f"{code:3}\r\n{value}\r\n" for code, value in (*groups, (0, "EOF"))).encode("ascii")


def _entities(sheet: Sheet) -> Iterator[DxfGroup]:
    for label in sheet.labels:
        yield from ((0, "TEXT"), (8, "ENGRAVE"), *_point(label.x, label.y))
        yield from ((40, f"{label.size * _CAPITAL_HEIGHT:.2f}"), (1, _dxf_text(label.text)))
    for line in sheet.lines:
        layer = 8, line.layer.upper()
        yield from ((0, "POLYLINE"), layer, (66, 1), *_point(0, 0), (70, int(line.closed)))
        for x, y in line.points:
            yield from ((0, "VERTEX"), layer, *_point(x, y))
        yield from ((0, "SEQEND"), layer)


def _point(x: float, y: float) -> list[DxfGroup]:
    return [(10, f"{x:.3f}"), (20, f"{y:.3f}"), (30, "0.0")]


def _dxf_text(text: str) -> str:
    """In DXF, `%`, `^` and a backslash start codes."""
    return re.sub(r"[^ -~]|[%^\\]", lambda match: f"\\U+{ord(match[0]):04X}" if match[0] <= "\uffff" else "?", text)
