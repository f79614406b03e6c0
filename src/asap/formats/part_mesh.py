"""A plan's part meshes: binary PLY in double precision, so `check` sees exactly what was planned."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path

import numpy as np

from asap.core.errors import InputError
from asap.formats.cad import read_assembly
from asap.formats.cad.scene import blaming, check_coordinates, read_bytes
from asap.model.assembly import Part

OUR_MESH = re.compile(r"[\w-]*-([0-9a-f]{12})\.stl")  # of a link: named by its content, and kept beside its URDF
_HEADER = (
    "ply\nformat binary_little_endian 1.0\nelement vertex {}\n"
    "property double x\nproperty double y\nproperty double z\n"
    "element face {}\nproperty list uchar int vertex_indices\nend_header\n"
)
_OUR_HEADER = re.compile(_HEADER.format(r"(\d{1,12})", r"(\d{1,12})").encode())
_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])
_HASHED_NAME = re.compile(r"[\w-]*-([0-9a-f]{12})\.ply")


def content_hash(content: bytes) -> str:
    """The end of the name of a plan's file."""
    return hashlib.sha256(content).hexdigest()[:12]


def encode_part(part: Part) -> bytes:
    faces = np.empty(len(part.faces), dtype=_FACE)
    faces["count"], faces["corners"] = 3, part.faces
    header = _HEADER.format(len(part.vertices), len(faces)).encode()
    return header + part.vertices.astype("<f8").tobytes() + faces.tobytes()


def read_part(name: str, path: Path) -> Part:
    with blaming(path):
        content = read_bytes(path)
    part, hashed = _decoded(name, path, content), _HASHED_NAME.fullmatch(path.name)
    if hashed and hashed[1] != content_hash(content):
        raise InputError(f"{path} is not the mesh that was planned: it differs from the hash in its name")
    return part


def _decoded(name: str, path: Path, content: bytes) -> Part:
    header = _OUR_HEADER.match(content)
    if header is None:  # written by another program
        pieces = read_assembly(path, "m").parts
        offsets = np.cumsum([0, *(len(piece.vertices) for piece in pieces)])
        corners = np.vstack([piece.faces + offset for piece, offset in zip(pieces, offsets)])
        return Part(name, np.vstack([piece.vertices for piece in pieces]), corners)
    points, triangles = map(int, header.groups())
    if not triangles or len(content) != header.end() + 24 * points + _FACE.itemsize * triangles:
        raise InputError(f"{path} is empty or cut short")
    vertices = np.frombuffer(content, "<f8", 3 * points, header.end()).reshape(-1, 3).copy()
    faces = np.frombuffer(content, _FACE, triangles, header.end() + 24 * points)["corners"].astype(np.int64)
    with blaming(path):
        check_coordinates(vertices)
    return Part(name, vertices, faces)
