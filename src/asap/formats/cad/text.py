"""Strict, fast parsing for the text formats."""

from __future__ import annotations

import codecs
import json
import re
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.scene import FormatError


def narrow(data: bytes) -> bytes:
    """The text without a byte order mark, and as UTF-8 if it was UTF-16 or UTF-32."""
    encoding = json.detect_encoding(data[:4])
    if encoding.startswith("utf-8"):
        return data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        return data


def parse_json(data: bytes) -> Any:
    return json.loads(narrow(data).rstrip(b"\0\x1a").decode(errors="surrogateescape"))


def plain_text(data: bytes) -> bytes:
    """UTF-8 without a byte order mark, with newlines for line ends and spaces for tabs."""
    data = narrow(data).rstrip(b"\x1a")  # DOS ends a file so
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\t", b" ")


def parse_points(lines: list[bytes]) -> Array:
    """The first three numbers of each line. Colours and weights may follow them."""
    if not lines:
        return np.empty((0, 3))
    problem = "a vertex does not have three numbers; the file is damaged or truncated"
    if not lines[0].decode("latin-1").strip():
        raise FormatError(problem)
    try:
        points = np.loadtxt(lines, usecols=(0, 1, 2), ndmin=2, comments=None, encoding="latin-1")
    except ValueError as error:
        if any(re.search(rb"\d,\d", line) for line in lines[:1000]):
            problem = "a vertex does not have three numbers: it has commas; export it with decimal points"
        raise FormatError(problem) from error
    if len(points) != len(lines):
        raise FormatError(problem)
    return points


def parse_indices(text: bytes) -> Array:
    """Every word of the text, as an integer."""
    problem = "a face has an index that is not a whole number"
    if text.translate(None, b"0123456789+- \n"):
        raise FormatError(problem)
    if not text.strip():
        return np.empty(0, np.int64)
    try:
        return np.loadtxt([text.replace(b"\n", b" ")], dtype=np.int64, ndmin=1, encoding="latin-1")
    except ValueError as error:
        raise FormatError(problem) from error


def words_per_line(text: bytes) -> Array:
    letters = np.frombuffer(b" " + text + b"\n", np.uint8)
    blank = letters <= ord(" ")
    word_starts = np.flatnonzero(blank[:-1] & ~blank[1:])
    return np.diff(np.searchsorted(word_starts, np.flatnonzero(letters == ord("\n"))), prepend=0)
