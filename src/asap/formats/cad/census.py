"""Count triangles and parts in a file's bytes, so that one over the limits is refused before it is parsed."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from asap.formats.cad import limits

_CHUNK = 1 << 22
_LINE_ENDS = bytes.maketrans(b"\r\t", b"\n ")


def count_triangles(suffix: str, data: bytes) -> int:
    """At least this many are stored. Raises as soon as a limit is passed."""
    triangles = parts = 0
    if suffix == ".obj" and len(data) > 2 * limits.PARTS.most:
        for text in _whole_lines(data):
            triangles += _obj_triangles(text)
            parts += text.count(b"\no ")
            limits.TRIANGLES.check(triangles)
            limits.NODES.check(parts)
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


def _whole_lines(data: bytes) -> Iterator[bytes]:
    """Pieces of a few megabytes, each after a newline. A line that is cut in two counts for less."""
    for start in range(0, len(data), _CHUNK):
        yield b"\n" * (start == 0) + data[start : start + _CHUNK].translate(_LINE_ENDS, b"\0") + b"\n"


def _obj_triangles(text: bytes) -> int:
    if b"f " not in text:
        return 0
    if b"#" in text:
        text = re.sub(rb"#.*", b"", text)
    letters = np.frombuffer(text, np.uint8)
    blank = letters <= ord(" ")
    words = np.flatnonzero(blank[:-1] & ~blank[1:]) + 1
    firsts = np.searchsorted(words, np.flatnonzero(letters == ord("\n")))
    counts = np.diff(firsts)
    keywords = words[firsts[:-1][counts > 3]]
    return int((counts[counts > 3] - 3)[(letters[keywords] == ord("f")) & blank[keywords + 1]].sum())
