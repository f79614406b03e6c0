"""STL, binary and ASCII."""

from __future__ import annotations

import re

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad import limits
from asap.formats.cad.names import decode_name
from asap.formats.cad.scene import CadModel, FormatError, Mesh, Occurrence
from asap.formats.cad.text import parse_points, plain_text

_HEADER_BYTES = 84
_PADDING = b"\0\x1a\xff \r\n"
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_stl(data: bytes) -> CadModel:
    """One instance for each solid."""
    count = int.from_bytes(data[80:_HEADER_BYTES], "little")
    spare_bytes = len(data) - _HEADER_BYTES - count * _FACET.itemsize
    # Binary headers may begin with "solid" too, so the length decides.
    if 0 <= spare_bytes < _FACET.itemsize:
        return _read_binary(data, count)
    text = plain_text(data).strip(b"\0 \n")
    if text[:5].lower() == b"solid" and b"\0" not in text:
        return _read_ascii(text)
    if len(data) < _HEADER_BYTES:
        raise FormatError("truncated, or not an STL file")
    found = (len(data) - _HEADER_BYTES) // _FACET.itemsize
    if spare_bytes > 0 and count and not data[-spare_bytes:].strip(_PADDING):
        return _read_binary(data, count)
    if spare_bytes > 0 and count == 0 == spare_bytes % _FACET.itemsize:  # a writer that streams never goes back
        return _read_binary(data, found)
    raise FormatError(f"truncated, or not an STL file: it declares {count} triangles and has room for {found}")


def _read_binary(data: bytes, count: int) -> CadModel:
    limits.TRIANGLES.check(count)
    corners = np.frombuffer(data, _FACET, count, _HEADER_BYTES)["corners"]
    return CadModel([Occurrence("", _soup(corners.reshape(-1, 3)))])


def _read_ascii(text: bytes) -> CadModel:
    lower = text.lower()
    instances = []
    position = 0
    while (start := lower.find(b"solid", position)) >= 0:
        name_end = lower.find(b"\n", start)
        end = lower.find(b"endsolid", name_end)
        if name_end < 0 or end < 0:
            raise FormatError("truncated: a solid has no `endsolid`")
        body = lower[name_end:end]
        corners = parse_points(re.findall(rb"vertex (.*)", body))
        if len(corners) != 3 * body.count(b"endfacet"):
            raise FormatError("a facet does not have three vertices")
        instances.append(Occurrence(decode_name(text[start + len(b"solid") : name_end]), _soup(corners)))
        position = lower.find(b"\n", end)
        if position < 0:
            break
    if len(instances) == 1:  # a lone solid is usually named after its exporter
        instances = [Occurrence("", instances[0].mesh)]
    return CadModel(instances)


def _soup(corners: Array) -> Mesh:
    return Mesh(corners, np.arange(len(corners)).reshape(-1, 3))


def binary_stl(corners: Array, header: bytes = b"") -> bytes:
    """Of triangles given as (n, 3, 3)."""
    facets = np.zeros(len(corners), dtype=_FACET)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    facets["corners"] = corners
    return header.ljust(80, b"\0") + len(facets).to_bytes(4, "little") + facets.tobytes()
