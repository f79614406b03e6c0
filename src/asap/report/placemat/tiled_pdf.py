"""A sheet at true scale on pages that overlap, as PDF."""

from __future__ import annotations

import math
import zlib
from itertools import product

import numpy as np

from asap.core.arrays import Array
from asap.report.placemat.sheet import COLOURS, Label, Polyline, Sheet

PAPERS = {"a4": (297.0, 210.0), "a3": (420.0, 297.0), "letter": (279.4, 215.9)}

_POINTS_PER_MM = 72 / 25.4
_MARGIN, _OVERLAP = 14.0, 10.0
_ADVICE = "Trim on the frame, and match the dashed lines. If parts lie on the paper, set thickness: 0 in points.yaml."
_ENCODING = "cp1252"  # what the fonts that are built into every reader can show


def is_printable(text: str) -> bool:
    return text.encode(_ENCODING, "replace").decode(_ENCODING) == text


def tiled_pdf(sheet: Sheet, paper: str) -> tuple[bytes, int]:
    """The file, and its number of pages. The paper is turned whichever way needs fewer."""
    size = np.array([sheet.width, sheet.height])

    def tiles(page: tuple[float, ...]) -> list[int]:
        return [max(math.ceil((a - _OVERLAP) / (b - 2 * _MARGIN - _OVERLAP) - 1e-9), 1) for a, b in zip(size, page)]

    page = min(PAPERS[paper], PAPERS[paper][::-1], key=lambda page: math.prod(tiles(page)))
    (columns, rows), window = tiles(page), np.array(page) - 2 * _MARGIN
    stride = window - _OVERLAP
    first = (size - (columns, rows) * stride - _OVERLAP) / 2
    seams = [first[axis] + _OVERLAP / 2 + stride[axis] * np.arange(1, n) for axis, n in enumerate((columns, rows))]
    drawing = "".join([_seams(seams, size), *map(_stroke, sheet.lines), *map(_text, sheet.labels)])
    pages = []
    for row, column in product(range(rows), range(columns)):
        x, y = _MARGIN - first - stride * (column, rows - 1 - row)
        frame = f"{_MARGIN} {_MARGIN} {window[0]:.3f} {window[1]:.3f} re"
        where = f"Row {row + 1} of {rows} from the top, column {column + 1} of {columns}. Print at 100 %."
        notes = [
            Label(f"{where} This frame is {window[0]:g} x {window[1]:g} mm.", _MARGIN, page[1] - _MARGIN + 2, 3),
            Label(_ADVICE, _MARGIN, _MARGIN - 4, 3),
        ]
        pages.append(
            f"{_POINTS_PER_MM:.8f} 0 0 {_POINTS_PER_MM:.8f} 0 0 cm\n0.1 w 0.6 G {frame} S\n{''.join(map(_text, notes))}"
            f"{frame} W n 1 0 0 1 {x:.3f} {y:.3f} cm /Sheet Do\n"
        )
    return _document(drawing, pages, page, size), len(pages)


def _seams(seams: list[Array], size: Array) -> str:
    """Dashed lines down the middle of each overlap, with ticks across them."""
    strokes = []
    for axis, places in enumerate(seams):
        for at in places:
            ticks = [[(at - 4, along), (at + 4, along)] for along in np.arange(25, size[1 - axis], 50)]
            for ends in ([(at, 0), (at, size[1 - axis])], *ticks):
                (a, b), (c, d) = np.array(ends)[:, :: -1 if axis else 1]
                strokes.append(f"{a:.3f} {b:.3f} m {c:.3f} {d:.3f} l S\n")
    return f"q 0.6 G 0.15 w [2 1] 0 d\n{''.join(strokes)}Q\n"


def _stroke(line: Polyline) -> str:
    colour = " ".join(f"{channel / 255:g}" for channel in COLOURS[line.layer])
    path = " ".join(f"{x:.3f} {y:.3f} {'l' if k else 'm'}" for k, (x, y) in enumerate(line.points))
    return f"{colour} RG {0.1 if line.layer == 'guide' else 0.2} w {path} {'s' if line.closed else 'S'}\n"


def _text(label: Label) -> str:
    letters = label.text.encode(_ENCODING, "replace").hex()
    return f"BT /Sans {label.size:.2f} Tf {label.x:.2f} {label.y:.2f} Td <{letters}> Tj ET\n"


def _document(drawing: str, pages: list[str], page: tuple[float, ...], size: Array) -> bytes:
    def stream(content: str, keys: str = "") -> bytes:
        packed = zlib.compress(content.encode())
        return f"<< {keys} /Filter /FlateDecode /Length {len(packed)} >>\nstream\n".encode() + packed + b"\nendstream"

    font, box = "/Font << /Sans 3 0 R >>", " ".join(f"{side * _POINTS_PER_MM:.3f}" for side in page)
    kids = " ".join(f"{5 + 2 * k} 0 R" for k in range(len(pages)))
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} /MediaBox [0 0 {box}] >>".encode(),
        b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
        stream(drawing, f"/Subtype /Form /BBox [-1 -1 {size[0] + 1:.3f} {size[1] + 1:.3f}] /Resources << {font} >>"),
    ]
    for content in pages:
        resources = f"/Resources << {font} /XObject << /Sheet 4 0 R >> >>"
        objects.append(f"<< /Type /Page /Parent 2 0 R {resources} /Contents {len(objects) + 2} 0 R >>".encode())
        objects.append(stream(content))
    body, table = b"%PDF-1.6\n%\xe2\xe3\xcf\xd3\n", "0000000000 65535 f \n"
    for number, item in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n".encode() + item + b"\nendobj\n"
    count = len(objects) + 1
    trailer = f"xref\n0 {count}\n{table}trailer\n<< /Size {count} /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\n"
    return body + trailer.encode()
