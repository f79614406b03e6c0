"""Signed distances to the parts of a scene: negative inside.

The distance, normal and nearest triangle at the middle of a grid cell are worked out when first
asked for, and kept in a table of fixed size. So only the space that a motion visits costs anything,
and the grid can be as fine as the tolerance. Each level's cells are twice as wide as the last's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from asap.core.arrays import Array
from asap.geometry.bvh import NORMAL, A, B, C, is_inside, nearest, nearest_on_triangle, triangle_distance
from asap.geometry.compiled import Vec, dot, inner, norm, scale, sub, vec
from asap.geometry.solid import Solid

Meshes = tuple[Array, Array, Array]  # parts, nodes, triangles
Field = tuple[Array, Array, Array, Array, Array]  # those, and the table as integers and as floats

# Columns of a part. In one shell, a face's normal tells the outside.
# _LAST is the triangle that was last nearest.
_MIDDLE, _HALF, CELL, _NODES, FIRST_TRIANGLE, _ONE_SHELL, _LAST = 0, 3, 6, 7, 8, 9, 10
# Columns of an entry, which is 32 bytes seen as integers or as floats.
_KEY, TRIANGLE = 0, 3
_DISTANCE, _NORMAL = 2, 3

_ENTRIES = 1 << 21
_SPAN = 4096  # cells along each axis
_LEVELS = 16


def field_meshes(solids: Sequence[Solid], cells: Sequence[float]) -> Meshes:
    """`cells` gives the width of each solid's finest cells."""
    parts = np.zeros((len(solids), 11))
    for row, solid, cell in zip(parts, solids, cells):
        row[_MIDDLE:CELL] = *(solid.low + solid.high) / 2, *(solid.high - solid.low) / 2
        row[CELL] = max(cell, 2 * solid.diagonal / _SPAN)
        row[_ONE_SHELL] = solid.is_one_shell
    for column, side in ((_NODES, 0), (FIRST_TRIANGLE, 1)):
        parts[1:, column] = np.cumsum([len(solid.tree[side]) for solid in solids])[:-1]
    nodes, triangles = (np.vstack([solid.tree[side] for solid in solids]) for side in (0, 1))
    return parts, nodes, triangles


def with_new_table(meshes: Meshes) -> Field:
    (parts, nodes, triangles), table = meshes, np.zeros((_ENTRIES, 4), dtype=np.int64)
    return parts.copy(), nodes, triangles, table, table.view(np.float32)


@inner
def box_distance(parts: Array, part: int, point: Vec) -> float:
    x = max(0.0, abs(point[0] - parts[part, _MIDDLE]) - parts[part, _HALF])
    y = max(0.0, abs(point[1] - parts[part, _MIDDLE + 1]) - parts[part, _HALF + 1])
    z = max(0.0, abs(point[2] - parts[part, _MIDDLE + 2]) - parts[part, _HALF + 2])
    return math.sqrt(x * x + y * y + z * z)


@inner
def exact_distance(field: Field, part: int, point: Vec, within: float, stack: Array) -> tuple[float, Vec, int]:
    """The signed distance, the outward normal and the nearest triangle. The surface is likely `within` reach."""
    parts = field[0]
    tree = (field[1][int(parts[part, _NODES]) :], field[2][int(parts[part, FIRST_TRIANGLE]) :])
    distance, index = nearest(tree, point, within, stack)
    if index < 0:
        distance, index = nearest(tree, point, math.inf, stack)
    triangles = tree[1]
    normal = vec(triangles, index, NORMAL)
    if distance < 1e-6 * parts[part, CELL]:
        return 0.0, normal, index
    foot = nearest_on_triangle(point, vec(triangles, index, A), vec(triangles, index, B), vec(triangles, index, C))
    away = scale(sub(point, foot), 1 / distance)
    is_plainly_outside = parts[part, _ONE_SHELL] and dot(away, normal) > 0.8
    inside = not is_plainly_outside and is_inside(tree, point, stack)  # to lie behind a face is not enough: it may fold
    return (-distance, scale(away, -1.0), index) if inside else (distance, away, index)


@inner
def level_for(parts: Array, part: int, width: float) -> int:
    """The coarsest level whose cells are no wider than `width`, or else the finest."""
    level, cell = 0, 2 * parts[part, CELL]
    while cell <= width and level < _LEVELS - 1:
        level, cell = level + 1, 2 * cell
    return level


@inner
def locate(parts: Array, part: int, point: Vec, level: int) -> tuple[int, int, Vec]:
    """The key and the slot of the cell round a point, and the point's offset from that cell's middle."""
    local = sub(point, vec(parts, part, _MIDDLE))
    cell = parts[part, CELL] * (1 << level)
    while max(abs(local[0]), max(abs(local[1]), abs(local[2]))) >= cell * (_SPAN // 2 - 1):
        level, cell = level + 1, 2 * cell
    i, j, k = math.floor(local[0] / cell), math.floor(local[1] / cell), math.floor(local[2] / cell)
    offset = (local[0] - (i + 0.5) * cell, local[1] - (j + 0.5) * cell, local[2] - (k + 0.5) * cell)
    grid = (part + 1) * 64 + level
    key = ((grid * _SPAN + (i & (_SPAN - 1))) * _SPAN + (j & (_SPAN - 1))) * _SPAN + (k & (_SPAN - 1))
    # Cells of one small block share a page of memory.
    block = (i >> 2) * 73856093 + (j >> 2) * 19349663 + (k >> 2) * 83492791 + grid * 2654435761
    slot = ((block ^ (block >> 17)) * 64 + (((i & 3) * 16 + (j & 3) * 4 + (k & 3)) ^ (block >> 9) & 63)) % _ENTRIES
    return key, slot, offset


@inner
def fill(field: Field, part: int, key: int, slot: int, middle: Vec, stack: Array) -> None:
    parts = field[0]
    within = triangle_distance(field[2], int(parts[part, FIRST_TRIANGLE] + parts[part, _LAST]), middle)
    distance, normal, index = exact_distance(field, part, middle, 1.001 * within, stack)
    parts[part, _LAST] = index
    keys, values = field[3], field[4]
    keys[slot, _KEY], keys[slot, TRIANGLE], values[slot, _DISTANCE] = key, index, distance
    values[slot, _NORMAL], values[slot, _NORMAL + 1], values[slot, _NORMAL + 2] = normal


@inner
def read(values: Array, slot: int, offset: Vec) -> tuple[float, float, Vec]:
    """A bound that the distance is not under, an estimate of it, and the normal."""
    distance = float(values[slot, _DISTANCE])
    normal = (float(values[slot, _NORMAL]), float(values[slot, _NORMAL + 1]), float(values[slot, _NORMAL + 2]))
    return distance - norm(offset), distance + dot(normal, offset), normal


@inner
def look_up(field: Field, part: int, point: Vec, level: int, stack: Array) -> tuple[float, float, Vec, int]:
    """What `read` gives for a point, and its slot."""
    key, slot, offset = locate(field[0], part, point, level)
    if field[3][slot, _KEY] != key:
        fill(field, part, key, slot, sub(point, offset), stack)
    bound, estimate, normal = read(field[4], slot, offset)
    return bound, estimate, normal, slot
