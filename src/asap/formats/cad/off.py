"""The Object File Format, as text."""

from __future__ import annotations

import re

import numpy as np

from asap.formats.cad.polygons import triangulate
from asap.formats.cad.scene import CadModel, FormatError, Mesh, Occurrence
from asap.formats.cad.text import parse_indices, parse_points, plain_text


def read_off(data: bytes) -> CadModel:
    text = re.sub(rb"#.*", b"", plain_text(data))
    header = re.match(rb"\s*(?:ST)?C?N?OFF\s*(\d+) +(\d+).*", text)
    if header is None:
        raise FormatError("not a three-dimensional text OFF file")
    vertex_count, face_count = int(header[1]), int(header[2])
    lines = [line for line in text[header.end() :].split(b"\n") if line.strip()]
    if len(lines) != vertex_count + face_count:
        raise FormatError(
            f"truncated or damaged: it declares {vertex_count} vertices and {face_count} faces"
            f" but has {len(lines)} lines"
        )
    vertices = parse_points(lines[:vertex_count])
    rows = [line.split() for line in lines[vertex_count:]]
    corner_counts = parse_indices(b" ".join(row[0] for row in rows))
    # A colour may follow the indices.
    words = [word for row, count in zip(rows, corner_counts.tolist()) for word in row[1 : count + 1]]
    if len(words) != np.sum(corner_counts):
        raise FormatError("truncated or damaged: a face has fewer vertices than it declares")
    faces = triangulate(vertices, parse_indices(b" ".join(words)), corner_counts)
    return CadModel([Occurrence("", Mesh(vertices, faces))])
