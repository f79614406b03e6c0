"""The decorator for hot loops, and 3-vectors as tuples, which compiled code keeps in registers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

from asap.core.arrays import Array
from asap.geometry.kernels.kernel import INNER_FUNCTIONS, Kernel

Vec = tuple[float, float, float]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Run it as machine code, without the GIL. It may take arrays, numbers and tuples, and return the last two."""
    return cast(Function, Kernel(function))


def inner(function: Function) -> Function:
    """For code that only compiled code calls."""
    INNER_FUNCTIONS.append(function)
    return function


@inner
def vec(table: Array, row: int, column: int) -> Vec:
    return (table[row, column], table[row, column + 1], table[row, column + 2])


@inner
def store(table: Array, row: int, column: int, a: Vec) -> None:
    table[row, column], table[row, column + 1], table[row, column + 2] = a


@inner
def sub(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@inner
def scale(a: Vec, factor: float) -> Vec:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


@inner
def advance(a: Vec, direction: Vec, length: float) -> Vec:
    return (a[0] + length * direction[0], a[1] + length * direction[1], a[2] + length * direction[2])


@inner
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@inner
def norm(a: Vec) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inner
def perpendicular(a: Vec) -> Vec:
    """Some unit vector at right angles to the unit vector `a`."""
    side = (0.0, a[2], -a[1]) if abs(a[0]) < 0.7 else (-a[2], 0.0, a[0])
    return scale(side, 1.0 / norm(side))


@inner
def turned(pose: Array, a: Vec) -> Vec:
    return (dot(vec(pose, 0, 0), a), dot(vec(pose, 1, 0), a), dot(vec(pose, 2, 0), a))


@inner
def placed(pose: Array, point: Vec) -> Vec:
    return advance(turned(pose, point), (pose[0, 3], pose[1, 3], pose[2, 3]), 1.0)


@inner
def unplaced(pose: Array, point: Vec) -> Vec:
    """The point that `pose` takes to `point`."""
    x, y, z = sub(point, (pose[0, 3], pose[1, 3], pose[2, 3]))
    return advance(advance(scale(vec(pose, 0, 0), x), vec(pose, 1, 0), y), vec(pose, 2, 0), z)
