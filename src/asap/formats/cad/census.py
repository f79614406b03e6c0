"""Count triangles and parts in a file's bytes, so that one over the limits is refused before it is parsed."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad import limits

_CHUNK = 1 << 19
_LINE_ENDS = bytes.maketrans(b"\r\t", b"\n ")


def count_triangles(suffix: str, data: bytes) -> int:
    """At least this many are stored. Raises as soon as a limit is passed."""
    triangles = 0
    if suffix == ".obj" and len(data) > 2 * limits.PARTS.most:
        triangles = _count_obj(data)
    elif suffix == ".stl":
        declared = int.from_bytes(data[80:84], "little")
        triangles = declared if 0 <= len(data) - 84 - 50 * declared < 50 else 0
        limits.PARTS.check(0 if triangles else data.count(b"endsolid"))
    elif suffix in (".ply", ".off"):
        header = re.search(rb"(?:\selement +face|OFF\s++\d{1,18}) +(\d{1,18})\s", re.sub(rb"#.*", b"", data[:65536]))
        triangles = int(header[1]) if header else 0
    elif suffix == ".model":
        triangles = data.count(b"triangle ")
        limits.NODES.check(data.count(b"objectid="))
    limits.TRIANGLES.check(triangles)
    return triangles


def _count_obj(data: bytes) -> int:
    triangles = objects = 0
    last = b""
    for text in _whole_lines(data):
        keywords, arguments = _obj_statements(text)
        triangles += int(np.maximum(arguments[keywords == ord("f")] - 2, 0).sum())
        outline = last + keywords[(keywords == ord("f")) | (keywords == ord("o"))].tobytes()
        objects, last = objects + outline.count(b"of"), outline[-1:]
        limits.TRIANGLES.check(triangles)
        limits.PARTS.check(objects)
    return triangles


def _whole_lines(data: bytes) -> Iterator[bytes]:
    """The text in pieces, each between newlines. A line that is longer than a piece is cut."""
    cut = b""
    for start in range(0, len(data), _CHUNK):
        text, _, cut = (cut + data[start : start + _CHUNK].translate(_LINE_ENDS, b"\0")).rpartition(b"\n")
        yield b"\n" + text + b"\n"
        cut = cut[:_CHUNK]
    yield b"\n" + cut + b"\n"


def _obj_statements(text: bytes) -> tuple[Array, Array]:
    """Of each statement with a one-letter keyword: that letter, and how many words follow it."""
    letters = np.frombuffer(re.sub(rb"#.*", b"", text) if b"#" in text else text, np.uint8)
    blank = letters <= ord(" ")
    words = np.flatnonzero(blank[:-1] & ~blank[1:]) + 1
    firsts = np.searchsorted(words, np.flatnonzero(letters == ord("\n")))
    counts = np.diff(firsts)
    keywords = words[firsts[:-1][counts > 0]]
    short = blank[keywords + 1]
    return letters[keywords[short]], counts[counts > 0][short] - 1
