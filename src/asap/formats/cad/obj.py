"""Wavefront OBJ. Only `v`, `f`, `o` and `g` lines matter; materials are never opened."""

from __future__ import annotations

import re

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad import limits
from asap.formats.cad.cleaning import clean
from asap.formats.cad.names import decode_name
from asap.formats.cad.patches import join_patches
from asap.formats.cad.polygons import triangulate
from asap.formats.cad.scene import CadModel, FormatError, Mesh, Occurrence, submesh
from asap.formats.cad.text import parse_indices, parse_points, plain_text, words_per_line

# In a name, `screw #6-32` is no comment. The sign is masked while comments are cut out.
_NUMBER_SIGN, _KEPT_SIGN = re.compile(rb"(?<= )#(?=\d)"), b"\x01"


def read_obj(data: bytes) -> CadModel:
    """One instance for each object. Groups stand in for objects where most of them are closed."""
    text = _statements(data)
    mesh, corner_counts = _parse(text)
    pieces = _split(text, mesh, corner_counts, b"o")
    if len(pieces) == 1:
        groups = _split(text, mesh, corner_counts, b"g")
        if 1 < len(groups) <= limits.PARTS.most:
            groups = join_patches(groups)[0]
            if len(groups) > 1 and 2 * sum(clean(group.mesh).closed for group in groups) > len(groups):
                pieces = groups
    return CadModel(pieces)


def read_whole_obj(data: bytes) -> CadModel:
    """All objects as one instance."""
    return CadModel([Occurrence("", _parse(_statements(data))[0])])


def _statements(data: bytes) -> bytes:
    """The text with one statement after each newline, and no comments."""
    text = b"\n" + plain_text(data) + b"\n"
    if b"\0" in text.rstrip(b"\0\n"):
        raise FormatError("not an OBJ file: it holds binary data")
    if b" #" in text:
        text = re.sub(rb"\n *[og] .*", lambda line: _NUMBER_SIGN.sub(_KEPT_SIGN, line[0]), text)
    text = re.sub(rb"#(?<=\s#).*", b"", text).replace(b"\\\n", b" ")
    return re.sub(rb"\n +", b"\n", text) if b"\n " in text else text


def _parse(text: bytes) -> tuple[Mesh, Array]:
    if b"\nsurf " in text:
        raise FormatError("free-form OBJ surfaces are not read; export polygons or STEP")
    if text.rstrip().endswith((b"\nv", b"\nf")):
        raise FormatError("the last line is cut short; the file is truncated")
    vertices = parse_points(re.findall(rb"\nv (.*)", text))
    face_lines = re.findall(rb"\nf (.*)", text)
    if not face_lines:
        raise FormatError("the file has no faces")
    face_text = re.sub(rb"/[^ \n]*", b"", b"\n".join(face_lines))
    corners, corner_counts = parse_indices(face_text), words_per_line(face_text)
    if (corners < 0).any():
        is_vertex = np.array(re.findall(rb"\n([vf]) ", text)) == b"v"
        vertices_so_far = np.repeat(np.cumsum(is_vertex)[~is_vertex], corner_counts)
        corners = np.where(corners < 0, corners + vertices_so_far + 1, corners)
    return Mesh(vertices, triangulate(vertices, corners - 1, corner_counts)), corner_counts


def _split(text: bytes, mesh: Mesh, corner_counts: Array, keyword: bytes) -> list[Occurrence]:
    if b"\n" + keyword not in text:
        return [Occurrence("", mesh)]
    sections = re.split(rb"\n" + keyword + rb"(?= |\n)(.*)", text)
    names = [b"", *sections[1::2]]
    polygon_ends = np.cumsum([section.count(b"\nf ") for section in sections[::2]])
    triangle_ends = np.concatenate([[0], np.cumsum(corner_counts - 2)])[polygon_ends]
    pieces: list[tuple[bytes, Array]] = [
        (name.strip(), faces) for name, faces in zip(names, np.split(mesh.faces, triangle_ends[:-1])) if len(faces)
    ]
    if keyword == b"g":  # a group may be taken up again, whereas `o` always starts an object
        runs: dict[bytes, list[Array]] = {}
        for name, faces in pieces:
            runs.setdefault(name, []).append(faces)
        pieces = [(name, np.concatenate(faces)) for name, faces in runs.items()]
    return [
        Occurrence(
            decode_name(name.replace(_KEPT_SIGN, b"#")),
            submesh(mesh.vertices, faces),
            former_name=decode_name(name.partition(_KEPT_SIGN)[0]),
        )
        for name, faces in pieces
    ]
