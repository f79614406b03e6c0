"""Small meshes, writers for them, and measures that share no code with the readers."""

import io
import json
import struct
import zipfile
from collections import Counter

import numpy as np

CORNERS = np.array([(x, y, z) for x in (0, 1) for y in (0, 1) for z in (0, 1)], float)
QUADS = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
TRIANGLES = QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
BOX = CORNERS * (1, 2, 3)


def volume(part):
    return np.linalg.det((part.vertices - part.vertices.mean(axis=0))[part.faces]).sum() / 6


def areas(part):
    a, b, c = part.vertices[part.faces].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def bounds(part):
    return np.array([part.vertices.min(axis=0), part.vertices.max(axis=0)])


def watertight(part):
    edges = Counter((face[k - 1], face[k]) for face in part.faces.tolist() for k in range(3))
    return all(count == 1 and edges[end, start] == 1 for (start, end), count in edges.items())


def words(numbers):
    return " ".join(map(str, np.ravel(numbers).tolist()))


def obj(vertices=BOX, faces=TRIANGLES, first_index=1):
    lines = [f"v {words(vertex)}\n" for vertex in vertices]
    return "".join(lines + [f"f {words(np.add(face, first_index))}\n" for face in faces]).encode()


def off(vertices=BOX, faces=QUADS):
    lines = ["OFF", "# a comment", f"{len(vertices)} {len(faces)} 0", *map(words, vertices)]
    return "\n".join(lines + [f"{len(face)} {words(face)} 0.5 0.5 0.5" for face in faces]).encode()


def binary_stl(vertices=BOX, faces=TRIANGLES):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in vertices[faces])
    return b"solid but binary".ljust(80) + struct.pack("<I", len(faces)) + facets


def ascii_stl(vertices=BOX, faces=TRIANGLES, name="exported"):
    loops = ("".join(f"  vertex {words(corner)}\n" for corner in corners) for corners in vertices[faces])
    facets = "".join(f"facet normal 0 0 0\n outer loop\n{loop} endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{facets}endsolid {name}\n".encode()


def ply(vertices=BOX, faces=TRIANGLES, encoding="binary_little_endian"):
    header = (
        f"ply\nformat {encoding} 1.0\nelement vertex {len(vertices)}\n"
        "property float x\nproperty float y\nproperty float z\nproperty uchar red\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode()
    rows = [("3fB", (*vertex, 255)) for vertex in vertices] + [(f"B{len(face)}i", (len(face), *face)) for face in faces]
    if encoding == "ascii":
        return header + "".join(" ".join(map(str, row)) + "\n" for _, row in rows).encode()
    order = ">" if "big" in encoding else "<"
    return header + b"".join(struct.pack(order + layout, *row) for layout, row in rows)


def gltf(nodes, vertices=BOX, faces=TRIANGLES):
    """The JSON and buffer of a file whose one mesh is split into two primitives."""
    points, indices = vertices.astype("<f4").tobytes(), faces.astype("<u2").tobytes()
    half = faces.size // 2
    root = {
        "asset": {"version": "2.0"},
        "nodes": nodes,
        "meshes": [{"name": "block", "primitives": [{"attributes": {"POSITION": 0}, "indices": k} for k in (1, 2)]}],
        "buffers": [{"byteLength": len(points + indices)}],
        "bufferViews": [
            {"buffer": 0, "byteLength": len(points)},
            {"buffer": 0, "byteOffset": len(points), "byteLength": len(indices)},
        ],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": len(vertices), "type": "VEC3"},
            {"bufferView": 1, "componentType": 5123, "count": half, "type": "SCALAR"},
            {"bufferView": 1, "byteOffset": 2 * half, "componentType": 5123, "count": half, "type": "SCALAR"},
        ],
    }
    return root, points + indices


def glb(root, buffer):
    text = json.dumps(root).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(buffer), b"BIN") + buffer
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
