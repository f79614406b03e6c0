"""The container, buffers and accessors of a glTF 2 file."""

from __future__ import annotations

import base64
import re
import struct
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad import limits
from asap.formats.cad.scene import FormatError
from asap.formats.cad.text import parse_json

Json = dict[str, Any]

DRACO = "KHR_draco_mesh_compression"

_COMPONENT_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_HARMLESS_EXTENSION = re.compile(r"material|texture|light|^KHR_mesh_quantization$|^EXT_mesh_gpu_instancing$")


class GltfData:
    """A parsed file. `read_beside` fetches a buffer by its path from the file's folder."""

    def __init__(self, data: bytes, read_beside: Callable[[str], bytes]) -> None:
        text, self._binary_chunk = _split_glb(data) if data.startswith(b"glTF") else (data, None)
        limits.NODES.check(text.count(b'"mesh":'))
        try:
            self.root: Json = parse_json(text)
        except ValueError as error:
            raise FormatError(f"truncated, or not a glTF file: {error}") from error
        if not isinstance(self.root, dict) or not str(self.root["asset"]["version"]).startswith("2"):
            raise FormatError("only glTF 2 is read")
        for extension in self.root.get("extensionsRequired", []):
            if extension != DRACO and not _HARMLESS_EXTENSION.search(extension):
                raise FormatError(f"it needs {extension}, which is not supported; export it uncompressed")
        self._read_beside = read_beside
        self._buffers: dict[int, bytes] = {}

    def item(self, kind: str, index: int) -> Json:
        items = self.root.get(kind, [])
        if not isinstance(index, int) or not 0 <= index < len(items):
            raise FormatError(f"index {index!r} into {kind} is out of range")
        return items[index]

    def accessor(self, index: int, width: int) -> Array:
        accessor = self.item("accessors", index)
        if _WIDTHS.get(accessor["type"]) != width:
            raise FormatError(f"accessor {index} has the wrong type, {accessor['type']}")
        component = np.dtype(_COMPONENT_TYPES[accessor["componentType"]])
        limits.TRIANGLES.check(accessor["count"] / 3)
        if "bufferView" in accessor:
            values = self._view(accessor, component, accessor["count"], width)
        elif "sparse" in accessor:
            values = np.zeros((accessor["count"], width), component)
        else:
            raise FormatError(f"accessor {index} has no data")
        if sparse := accessor.get("sparse"):
            row_type = np.dtype(_COMPONENT_TYPES[sparse["indices"]["componentType"]])
            rows = self._view(sparse["indices"], row_type, sparse["count"], 1)[:, 0]
            values = values.copy()
            values[rows] = self._view(sparse["values"], component, sparse["count"], width)
        if accessor.get("normalized"):
            return np.maximum(values / np.iinfo(component).max, -1.0)
        return values

    def view_bytes(self, index: int) -> bytes:
        view = self.item("bufferViews", index)
        return self._view({"bufferView": index}, np.dtype("u1"), view["byteLength"], 1).tobytes()

    def _view(self, source: Json, component: np.dtype, count: int, width: int) -> Array:
        view = self.item("bufferViews", source["bufferView"])
        buffer = self._buffer(view["buffer"])
        row_bytes = width * component.itemsize
        stride = view.get("byteStride") or row_bytes
        view_start, offset = view.get("byteOffset", 0), source.get("byteOffset", 0)
        if min(view_start, offset, count, stride - row_bytes) < 0:
            raise FormatError("an accessor has an impossible offset, count or stride")
        if offset + (count - 1) * stride + row_bytes > min(view["byteLength"], len(buffer) - view_start):
            raise FormatError("truncated: an accessor reaches beyond its buffer")
        return np.ndarray((count, width), component, buffer, view_start + offset, (stride, component.itemsize))

    def _buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            self._buffers[index] = self._load(self.item("buffers", index).get("uri"))
        return self._buffers[index]

    def _load(self, uri: str | None) -> bytes:
        if uri is None:
            if self._binary_chunk is None:
                raise FormatError("truncated: a buffer has no data")
            return self._binary_chunk
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2], validate=True)
        if re.match(r"[A-Za-z][A-Za-z0-9+.-]*:|//", uri):
            raise FormatError(f"buffer {uri!r} is a URL; only files in the glTF's own folder are read")
        return self._read_beside(unquote(uri))


def buffer_files(data: bytes) -> list[str]:
    """What the file's buffers name, where they are not embedded."""
    uris = (buffer.get("uri") for buffer in GltfData(data, lambda name: b"").root.get("buffers", []))
    return [unquote(uri) for uri in uris if uri is not None and not uri.startswith("data:")]


def _split_glb(data: bytes) -> tuple[bytes, bytes | None]:
    if len(data) < 20:
        raise FormatError("truncated: the GLB header is incomplete")
    version, length, text_length = struct.unpack_from("<III", data, 4)
    if version != 2:
        raise FormatError("only glTF 2 is read")
    if length > len(data):
        raise FormatError(f"truncated: it declares {length} bytes and has {len(data)}")
    text_end = 20 + text_length
    has_binary = data[text_end + 4 : text_end + 8] == b"BIN\0"
    return data[20:text_end], data[text_end + 8 : length] if has_binary else None
