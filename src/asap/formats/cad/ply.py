"""The Polygon File Format, as text or binary of either byte order."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.polygons import triangulate
from asap.formats.cad.scene import CadModel, FormatError, Mesh, Occurrence
from asap.formats.cad.text import narrow

_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    **dict(zip(["char", "uchar", "short", "ushort", "int", "uint", "float", "double"], "bBhHiIfd")),
    **dict(zip(["int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"], "bBhHiIfd")),
    **{"int64": "q", "uint64": "Q"},
}


@dataclass(frozen=True)
class _Property:
    name: str
    value_type: np.dtype
    length_type: np.dtype | None  # set for lists


@dataclass(frozen=True)
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


_Columns = dict[str, tuple[Array, Array]]  # each property's values end to end, and how many each row has


def read_ply(data: bytes) -> CadModel:
    data = narrow(data)
    header = re.match(rb"ply(?>.*?[\r\n]format +(\w+)).*?[\r\n]end_header *(?:\r?\n|\r)", data, re.DOTALL)
    if header is None:
        raise FormatError("truncated, or not a PLY file: there is no complete header")
    encoding, body = header[1].decode(), data[header.end() :]
    if encoding == "ascii":  # read on as binary in which every number is a double
        body = np.array(body.split(), dtype=np.float64).tobytes()
    tables = {}
    offset = 0
    for element in _parse_header(header[0].decode("latin-1"), encoding):
        if element.count and element.properties:
            tables[element.name], offset = _read_element(element, body, offset)
    if "face" not in tables:
        raise FormatError("the file has no faces; a point cloud is not a part")
    if body[offset:].strip():
        raise FormatError("damaged: it holds more data than its header declares")
    vertices = np.column_stack([tables["vertex"][axis][0] for axis in "xyz"])
    corners, corner_counts = tables["face"].get("vertex_index") or tables["face"]["vertex_indices"]
    if not np.isfinite(corners).all() or (corners != np.floor(corners)).any():
        raise FormatError("a face has an index that is not a whole number")
    return CadModel([Occurrence("", Mesh(vertices, triangulate(vertices, corners.astype(np.int64), corner_counts)))])


def _parse_header(header: str, encoding: str) -> list[_Element]:
    def stored_type(name: str) -> np.dtype:
        return np.dtype(_BYTE_ORDERS[encoding] + ("d" if encoding == "ascii" else _TYPES[name]))

    elements = []
    for line in header.splitlines():
        match line.split():
            case ["element", name, count]:
                elements.append(_Element(name, int(count)))
            case ["property", "list", length_type, value_type, name]:
                elements[-1].properties.append(_Property(name, stored_type(value_type), stored_type(length_type)))
            case ["property", value_type, name]:
                elements[-1].properties.append(_Property(name, stored_type(value_type), None))
    return elements


def _read_element(element: _Element, body: bytes, offset: int) -> tuple[_Columns, int]:
    """All rows at once if they are laid out like the first, or else one by one."""
    first_row, _ = _read_row(element, body, offset)
    fields: list[tuple[str, np.dtype, tuple[int]]] = []
    lengths = {}
    for column, values in zip(element.properties, first_row):
        if column.length_type is not None:
            fields.append((f"{column.name} length", column.length_type, (1,)))
            lengths[f"{column.name} length"] = len(values)
        fields.append((column.name, column.value_type, (len(values),)))
    layout = np.dtype(fields)
    end = offset + element.count * layout.itemsize
    if end <= len(body):
        table = np.frombuffer(body, layout, element.count, offset)
        if all((table[name] == length).all() for name, length in lengths.items()):
            return {
                column.name: (table[column.name].ravel(), np.full(element.count, len(values)))
                for column, values in zip(element.properties, first_row)
            }, end
    rows = []
    for _ in range(element.count):
        row, offset = _read_row(element, body, offset)
        rows.append(row)
    return {
        column.name: (np.concatenate(cells), np.array([len(cell) for cell in cells]))
        for column, cells in zip(element.properties, zip(*rows))
    }, offset


def _read_row(element: _Element, body: bytes, offset: int) -> tuple[list[Array], int]:
    row = []
    for column in element.properties:
        length = 1
        if column.length_type is not None:
            length = int(_take(body, column.length_type, 1, offset)[0])
            offset += column.length_type.itemsize
        row.append(_take(body, column.value_type, length, offset))
        offset += row[-1].nbytes
    return row, offset


def _take(body: bytes, value_type: np.dtype, count: int, offset: int) -> Array:
    if count < 0 or offset + count * value_type.itemsize > len(body):
        raise FormatError("truncated: it holds less data than its header declares")
    return np.frombuffer(body, value_type, count, offset)
