"""A machine of any number of parts: gearboxes on decks that stand on one another.

    python benchmarks/machine.py 1000 out/machine

Screws hold a lid over gears that overlap, on shafts, in bushes. A side cover's screws can only go in before the next
gearbox of the row is there, and a deck only after all below it. Each design of gearbox is used three times.
"""

import math
import sys
from pathlib import Path

import numpy as np

from asap.formats.part_mesh import encode_part
from asap.generator.shapes import PLAY, Kit, along_x, block, box, gear, ring, rod
from asap.model.assembly import Assembly, Part

PITCH, STOREY, DECK = np.array([170.0, 110.0]), 90.0, 10.0  # mm
GEARBOX_PARTS, PER_DECK, USES = 31, 12, 3
FEET = [(0, -40), (0, 40)]
CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


def screw(at, radius, tip, seat, sides):
    socket = rod(at, radius, seat + radius, seat + 3 * radius, 6)
    return rod(at, radius, tip, seat, sides) + rod(at, 1.7 * radius, seat, seat + 2 * radius, sides) - socket


def gearbox(design, sides):
    """Kinds and shapes, standing on z = 0."""
    centres, bore, layer, wall = np.random.default_rng(design).uniform((24, 3, 7, 8), (30, 4.5, 10, 10))
    half, top = np.array([1.75, 0.8]) * centres, 10 + 2 * layer + 2
    case = box((*-half - wall, 0), (*half + wall, top)) - box((*-half, 10), (*half, top + 1))
    case += block((0, 0), 20, 92, 0, 5) + box((0, -14, 0), (half[0] + wall + 8, 14, 5))
    lid, parts = box((*-half - wall, top), (*half + wall, top + 5)), []
    for number, at in enumerate([(-centres, 0), (0, 0), (centres, 0)]):
        case -= rod(at, bore + 2 + PLAY / 2, 3, 11, sides)
        lid -= rod(at, bore + PLAY, top - 1, top + 6, sides)
        parts += [("bush", ring(at, bore + PLAY / 2, bore + 2, 3, 10, sides))]
        parts += [("shaft", rod(at, bore, 3, top + 9, sides))]
        for level in range(2):
            share, bottom = (0.68, 0.36)[(number + level) % 2], 10 + level * layer
            wheel = gear(at, 0.1, 0.95 * share * centres, round(36 * share), bottom, bottom + layer)
            parts += [("gear", wheel - rod(at, bore + PLAY, 0, top, sides))]
    for at in CORNERS * (half + wall / 2):
        case -= rod(at, 2, top - layer - 1, top + 1, sides)
        lid -= rod(at, 2.25, top - 1, top + 6, sides)
        parts += [
            ("washer", ring(at, 2.2, 4, top + 5, top + 6, sides)),
            ("screw", screw(at, 2, top - layer, top + 6, sides)),
        ]
    face = half[0] + wall
    cover = box((face, -14, 5), (face + 4, 14, top - 3))
    for y in (-8, 8):
        case -= along_x(rod((0, 0), 2, face - 7, face + 1, sides), y, 14)
        cover -= along_x(rod((0, 0), 2.25, face - 1, face + 5, sides), y, 14)
        parts += [("screw", along_x(screw((0, 0), 2, face - 6, face + 4, sides), y, 14))]
    for at in FEET:
        case -= rod(at, 2.8, -1, 6, sides)
        parts += [("washer", ring(at, 2.7, 5, 5, 6, sides)), ("screw", screw(at, 2.5, -7, 6, sides))]
    return [
        ("case", case),
        ("lid", lid),
        ("cover", cover),
        *parts,
        ("cap", _cap(bore, top, centres, sides)),
        ("cap", _cap(bore, top, -centres, sides)),
    ]


def _cap(bore, top, x, sides):
    return rod((x, 0), bore + 3, top + 5, top + 12, sides) - rod((x, 0), bore + 1, top, top + 10, sides)


def machine(count, sides=32):
    kit = Kit(count)
    decks = math.ceil(count / (PER_DECK * GEARBOX_PARTS + 9))
    boxes = (count - 9 * decks + 8) // GEARBOX_PARTS
    per_deck = math.ceil(boxes / decks)
    columns = math.ceil(math.sqrt(per_deck / 1.5))
    low, high = -PITCH / 2 - 20, PITCH * (columns - 0.5, math.ceil(per_deck / columns) - 0.5) + 20
    designs = [gearbox(design, sides) for design in range(math.ceil(boxes / USES))]
    deck = None
    for level in range(decks):
        z, below = level * STOREY, deck
        deck = kit.add("deck", box((*low, z - DECK), (*high, z)))
        inset = (14, 34) if level % 2 else (14, 14)  # or a post would stand on the screw of the one below
        for at in (low + high) / 2 + CORNERS * ((high - low) / 2 - inset) if below else ():
            kit.cut(below, rod(at, 8 + PLAY / 2, z - STOREY - 6, z - STOREY + 1, sides))
            post = rod(at, 8, z - STOREY - 6, z - DECK, sides) - rod(at, 3, z - DECK - 12, z, sides)
            kit.add("post", post)
            kit.cut(deck, rod(at, 3.4, z - DECK - 1, z + 1, sides))
            kit.add("screw", screw(at, 3, z - DECK - 10, z, sides))
        for number in range(level * per_deck, min((level + 1) * per_deck, boxes)):
            at = PITCH * divmod(number % per_deck, columns)[::-1]
            for kind, shape in designs[number % len(designs)]:
                kit.add(kind, shape.translate((*at, z)))
            for foot in FEET:
                kit.cut(deck, rod(at + foot, 2.5, z - 8, z + 1, sides))
    for x in np.linspace(low[0] + 35, high[0] - 35, kit.room):  # to make up the number
        kit.cut(deck, rod((x, low[1] + 8), 2 + PLAY / 2, z - 6, z + 1, sides))
        kit.add("pin", rod((x, low[1] + 8), 2, z - 6, z + 10, sides))
    meshes = {name: shape.to_mesh64() for name, shape in kit.parts.items()}
    return Assembly(tuple(Part(name, m.vert_properties[:, :3] / 1e3, m.tri_verts) for name, m in meshes.items()))


def write_folder(assembly, folder):
    """One mesh for each part, in millimetres. Nothing in them says which parts are alike."""
    folder.mkdir(parents=True, exist_ok=True)
    for part in assembly.parts:
        (folder / f"{part.name}.ply").write_bytes(encode_part(Part(part.name, part.vertices * 1e3, part.faces)))
    return folder


if __name__ == "__main__":
    write_folder(machine(int(sys.argv[1])), Path(sys.argv[2]))
