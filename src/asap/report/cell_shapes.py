"""The cell's links as coloured triangles."""

from __future__ import annotations

from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, from_xyz_rpy
from asap.model.cell import Primitive, WorkCell
from asap.report.palette import COLOURS, Colour

_SIDES = 40


class LinkMesh(NamedTuple):
    vertices: Array  # in the link's frame
    faces: Array
    colour: Colour


def link_meshes(cell: WorkCell) -> dict[str, LinkMesh]:
    """The collision shapes, which are what was planned with, in the colour of each link's first visual."""
    colours, meshes = _link_colours(cell.urdf), {}
    for link, shapes in cell.shapes.items():
        if shapes:
            vertices, faces = zip(*map(primitive_mesh, shapes))
            starts = np.cumsum([0, *map(len, vertices)])
            joined = np.vstack([corners + start for corners, start in zip(faces, starts)])
            meshes[link] = LinkMesh(np.vstack(vertices), joined, colours.get(link, COLOURS["placed"]))
    return meshes


def primitive_mesh(shape: Primitive) -> tuple[Array, Array]:
    """Vertices in the link's frame, and faces that run anticlockwise seen from outside."""
    sides, radii, heights = _SIDES, np.ones(2), np.array([-1.0, 1.0])
    if shape.kind == "box":
        sides, radii = 4, radii * np.sqrt(2)
    elif shape.kind == "sphere":
        latitudes = np.linspace(-np.pi / 2, np.pi / 2, _SIDES // 2 + 1)[1:-1]
        radii, heights = np.cos(latitudes), np.sin(latitudes)
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    rings = [
        np.column_stack([r * np.cos(angles), r * np.sin(angles), np.full(sides, z)]) for r, z in zip(radii, heights)
    ]
    vertices = np.vstack([*rings, (0, 0, -1), (0, 0, 1)]) * shape.half_size
    here = np.arange(len(rings) * sides).reshape(-1, sides)
    after, bottom, top = np.roll(here, -1, axis=1), np.full(sides, here.size), np.full(sides, here.size + 1)
    triples = [
        (here[:-1], after[:-1], after[1:]),
        (here[:-1], after[1:], here[1:]),
        (bottom, after[0], here[0]),
        (top, here[-1], after[-1]),
    ]
    faces = np.vstack([np.stack(triple, axis=-1).reshape(-1, 3) for triple in triples])
    return apply(from_xyz_rpy(shape.xyz, shape.rpy), vertices), faces


def _link_colours(urdf: str) -> dict[str, Colour]:
    robot = ElementTree.fromstring(urdf)
    named = {material.get("name"): material for material in robot.iterfind(".//material[color]")}
    colours = {}
    for link in robot.iterfind("link"):
        for material in link.findall("visual/material")[:1]:
            for colour in (material if len(material) else named.get(material.get("name"), material)).iter("color"):
                try:
                    # Black would hide the shading and the lines.
                    red, green, blue = (
                        int(45 + 210 * np.clip(float(c), 0, 1)) for c in colour.get("rgba", "").split()[:3]
                    )
                except ValueError:
                    continue
                colours[link.attrib["name"]] = red, green, blue
    return colours
