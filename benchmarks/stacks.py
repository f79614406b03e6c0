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
    """In running bond, about twice as long as it is high. Every other course begins and ends with a half brick."""
    whole, half = box((0, 0, 0), (59, 30, 20)), box((0, 0, 0), (29, 30, 20))
    per_course = math.ceil(math.sqrt(parts * 2 / 3))
    even = [(whole, 60 * k) for k in range(per_course)]
    odd = [(half, 0), *((whole, 60 * k + 30) for k in range(per_course - 1)), (half, 60 * per_course - 30)]
    bricks = ((brick, (x, 0, 20 * row)) for row in count() for brick, x in (odd if row % 2 else even))
    return Assembly(tuple(placed(f"brick_{k}", *brick) for k, brick in enumerate(islice(bricks, parts))))


def laminations(parts):
    """The sheets of a stator, half a millimetre thick, with six slots."""
    sheet = rod((0, 0), 60, 0, 0.5, 32) - rod((0, 0), 30, -1, 2, 32)
    for slot in range(6):
        sheet -= box((25, -4, -1), (45, 4, 2)).rotate((0, 0, 60 * slot))
    return Assembly(tuple(placed(f"sheet_{k}", sheet, (0, 0, 0.5 * k)) for k in range(parts)))


if __name__ == "__main__":
    write_folder({"wall": wall, "laminations": laminations}[sys.argv[1]](int(sys.argv[2])), Path(sys.argv[3]))
