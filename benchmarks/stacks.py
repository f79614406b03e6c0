"""A brick wall, or a stack of laminations, of any number of parts.

python benchmarks/stacks.py wall 1000 out/wall
python benchmarks/stacks.py laminations 1000 out/laminations
"""

import math
import sys
from itertools import count, islice
from pathlib import Path

from machine import write_folder

from asap.generator.shapes import box, rod
from asap.model.assembly import Assembly, Part


def placed(name, solid, offset):
    mesh = solid.to_mesh64()
    return Part(name, (mesh.vert_properties[:, :3] + offset) / 1e3, mesh.tri_verts)


def wall(parts):
    """In running bond, about twice as long as it is high, with 1 mm between the bricks of a course."""
    brick, per_course = box((0, 0, 0), (59, 30, 20)), math.ceil(math.sqrt(parts * 2 / 3))
    places = ((60 * k + 30 * (row % 2), 0, 20 * row) for row in count() for k in range(per_course - row % 2))
    return Assembly(tuple(placed(f"brick_{k}", brick, place) for k, place in enumerate(islice(places, parts))))


def laminations(parts):
    """The sheets of a stator, half a millimetre thick, with six slots."""
    sheet = rod((0, 0), 60, 0, 0.5, 32) - rod((0, 0), 30, -1, 2, 32)
    for slot in range(6):
        sheet -= box((25, -4, -1), (45, 4, 2)).rotate((0, 0, 60 * slot))
    return Assembly(tuple(placed(f"sheet_{k}", sheet, (0, 0, 0.5 * k)) for k in range(parts)))


if __name__ == "__main__":
    write_folder({"wall": wall, "laminations": laminations}[sys.argv[1]](int(sys.argv[2])), Path(sys.argv[3]))
