"""Inputs just past each limit: for each, a function that writes it into a folder, and the words of the refusal."""

import zipfile
from itertools import pairwise

import numpy as np
from formats.cad_samples import BOX, TRIANGLES, ascii_stl, binary_stl, glb, gltf, obj, off, ply, write, zipped
from formats.step_writer import StepWriter
from formats.test_cad_3mf import BODY, ITEM, model

from asap.formats.cad import limits

BYTES, PARTS, NESTING = limits.BYTES.most + 1, limits.PARTS.most + 1, limits.NESTING.most + 1
FACES = limits.TRIANGLES.most + 1


def sparse(path, size):
    with path.open("wb") as file:
        file.truncate(size)
    return path


def packed(path, name, pieces):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive,
        archive.open(name, "w") as member,
    ):
        member.writelines(pieces)
    return path


def large_folder(folder):
    for number in range(2):
        sparse(folder / f"{number}.stl", BYTES // 2 + 1)
    return folder


def crowded_folder(folder):
    for number in range(PARTS):
        write(folder / f"{number}.obj", "x")
    return folder


def lying_zip(folder):
    content = bytearray(zipped({"a.obj": obj()}))
    entry = content.index(b"PK\x01\x02")
    content[entry + 24 : entry + 28] = BYTES.to_bytes(4, "little")
    return write(folder / "a.zip", bytes(content))


def many_files(folder):
    return write(folder / "a.zip", zipped(dict.fromkeys(map(str, range(50_001)), ""), zipfile.ZIP_STORED))


def star(folder):
    turns = np.linspace(0, 2 * np.pi, limits.CONCAVE_CORNERS.most + 1, endpoint=False)
    outline = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]) * (2 + np.sin(9 * turns))[:, None]
    return write(folder / "a.obj", obj(outline, [range(len(outline))]))


def many_bodies(folder):
    vertices = (BOX + 5 * np.indices((22, 22, 21)).reshape(3, -1).T[:PARTS, None]).reshape(-1, 3)
    return write(
        folder / "a.stl", binary_stl(vertices, (TRIANGLES + 8 * np.arange(PARTS)[:, None, None]).reshape(-1, 3))
    )


def gltf_of(nodes, faces=TRIANGLES):
    return lambda folder: write(folder / "a.glb", glb(*gltf(nodes, faces=faces)))


def step_tree(levels, copies):
    def make(folder):
        writer = StepWriter()
        products = [
            writer.product("box", [writer.box((1, 1, 1))]),
            *(writer.product("", []) for _ in range(levels - 1)),
        ]
        for child, parent in pairwise([*products, None]):
            for _ in range(copies):
                writer.place(child, parent=parent)
        return write(folder / "a.step", writer.text())

    return make


def threemf_tree(levels, copies):
    components = (f'<component objectid="{number}"/>' * copies for number in range(1, levels + 1))
    objects = (f'<object id="{k}"><components>{inner}</components></object>' for k, inner in enumerate(components, 2))
    text = model(BODY + "".join(objects), f'<item objectid="{levels + 1}"/>')
    return lambda folder: write(folder / "a.3mf", zipped({"3D/3dmodel.model": text}))


def dense_3mf(folder):
    head, tail = model(BODY, ITEM).encode().split(b"<triangles>")
    rows = b"".join(
        b'<triangle v1="%d" v2="%d" v3="%d"/>' % tuple(row)
        for row in np.random.default_rng(0).integers(8, size=(10**5, 3))
    )
    return packed(folder / "a.3mf", "3D/3dmodel.model", [head, b"<triangles>", *[rows] * (FACES // 10**5), tail])


def dense_obj(line, count):
    return lambda folder: write(folder / "a.obj", obj() + line * count)


QUICK = {
    "bytes in a file": (lambda folder: sparse(folder / "a.step", BYTES), "bytes"),
    "bytes in a folder": (large_folder, "bytes"),
    "bytes in an archive": (lying_zip, "bytes once unpacked"),
    "expansion of a ZIP": (lambda folder: packed(folder / "a.zip", "a.obj", [b" " * 10**6] * 21), "times its packed"),
    "expansion of a 3MF": (lambda folder: packed(folder / "a.3mf", "a.model", [b" " * 10**6] * 21), "times its packed"),
    "files in an archive": (many_files, "files in an archive"),
    "triangles in OBJ polygons": (dense_obj(b"f" + b" 1" * 102 + b"\n", FACES // 100 + 1), "triangles"),
    "triangles in PLY": (
        lambda folder: write(folder / "a.ply", ply().replace(b"face 12", b"face %d" % FACES)),
        "triangles",
    ),
    "triangles in OFF": (
        lambda folder: write(folder / "a.off", off().replace(b"8 6 0", b"8 %d 0" % FACES)),
        "triangles",
    ),
    "triangles in glTF instances": (gltf_of([{"mesh": 0}] * 900, np.tile(TRIANGLES, (1000, 1))), "triangles"),
    "corners of a polygon": (star, "corners"),
    "parts in a folder": (crowded_folder, "parts"),
    "parts in OBJ": (dense_obj(b"o a\nf 1 2 3\n", PARTS), "parts"),
    "parts in STL": (lambda folder: write(folder / "a.stl", ascii_stl(faces=TRIANGLES[:1]) * PARTS), "parts"),
    "parts in glTF": (gltf_of([{"mesh": 0}] * PARTS), "parts"),
    "parts in 3MF": (threemf_tree(9, 10), "parts"),
    "parts in STEP": (step_tree(9, 10), "parts"),
    "nodes in glTF": (gltf_of([{}] * (limits.NODES.most + 1)), "parts and subassemblies"),
    "nesting in glTF": (gltf_of([*({"children": [k + 1]} for k in range(NESTING)), {"mesh": 0}]), "levels"),
    "nesting in 3MF": (threemf_tree(NESTING, 1), "levels"),
    "nesting in STEP": (step_tree(NESTING, 1), "levels"),
}
# Slow to write, so only benchmarks/limits.py tries them.
LARGE = {
    "triangles in a 390 MB OBJ": (dense_obj(b"f 1/10000/1000 2/10000/1000 3/1000/100\n", FACES), "triangles"),
    "triangles in a 320 MB 3MF": (dense_3mf, "triangles"),
    "parts in one mesh": (many_bodies, "parts"),
}
