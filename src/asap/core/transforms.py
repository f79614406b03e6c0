"""Rigid transforms as 4x4 matrices, and their `[x, y, z, qx, qy, qz, qw]` form."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from asap.core.arrays import Array

Vector = Sequence[float] | Array


def translation(offset: Vector) -> Array:
    result = np.eye(4)
    result[:3, 3] = offset
    return result


def _cross_matrix(vector: Vector) -> Array:
    x, y, z = vector
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def rotation(axis: Vector, angle: float) -> Array:
    """A turn about a unit axis through the origin."""
    spin = _cross_matrix(axis)
    result = np.eye(4)
    result[:3, :3] += math.sin(angle) * spin + (1 - math.cos(angle)) * spin @ spin
    return result


def about_z(angle: float) -> Array:
    return rotation((0.0, 0.0, 1.0), angle)


def from_xyz_rpy(xyz: Vector, rpy: Vector) -> Array:
    """URDF's convention: turns about the fixed x, y and z axes, in that order."""
    return translation(xyz) @ about_z(rpy[2]) @ rotation((0, 1, 0), rpy[1]) @ rotation((1, 0, 0), rpy[0])


def upright(up: Array) -> Array:
    """The least turn that takes the unit vector `up` to +z."""
    axis = np.array([up[1], -up[0], 0.0])
    sine = float(np.linalg.norm(axis))
    return rotation(axis / sine if sine > 1e-12 else (1.0, 0.0, 0.0), math.atan2(sine, up[2]))


def inverse(transform: Array) -> Array:
    result = np.eye(4)
    result[:3, :3] = transform[:3, :3].T
    result[:3, 3] = -transform[:3, :3].T @ transform[:3, 3]
    return result


def apply(transform: Array, points: Array) -> Array:
    return points @ transform[:3, :3].T + transform[:3, 3]


def quaternion(transform: Array) -> Array:
    """The rotation as (x, y, z, w), with w >= 0."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = transform[:3, :3]
    # Four times the outer product of the quaternion with itself; its largest row is the best conditioned.
    outer = np.array(
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    row = outer[np.argmax(np.diag(outer))]
    return row / np.linalg.norm(row) * (1 if row[3] >= 0 else -1)


def axis_angle(transform: Array) -> tuple[Array, float]:
    turn = quaternion(transform)
    sine = float(np.linalg.norm(turn[:3]))
    return (turn[:3] / sine if sine > 0 else np.array([0.0, 0.0, 1.0])), 2 * math.atan2(sine, turn[3])


def to_pose(transform: Array) -> list[float]:
    return [float(value) + 0.0 for value in (*transform[:3, 3], *quaternion(transform))]


def from_pose(pose: Vector) -> Array:
    turn = np.array(pose[3:], dtype=float) / np.linalg.norm(pose[3:])
    spin = _cross_matrix(turn[:3])
    result = translation(pose[:3])
    result[:3, :3] += 2 * turn[3] * spin + 2 * spin @ spin
    return result


def twist_between(start: Array, end: Array) -> Array:
    """The constant screw motion from `start` to `end` in unit time: the velocity at the origin, then the spin."""
    motion = end @ inverse(start)
    axis, angle = axis_angle(motion)
    shift, spin = motion[:3, 3], _cross_matrix(axis)
    bend = 1 - angle / 2 / math.tan(angle / 2) if angle > 1e-9 else 0.0
    return np.concatenate([shift - angle / 2 * spin @ shift + bend * spin @ spin @ shift, angle * axis])


def from_twist(twist: Array) -> Array:
    """Where a twist leads in unit time."""
    angle = math.hypot(*twist[3:])
    if angle < 1e-12:
        return translation(twist[:3])
    result, spin = rotation(twist[3:] / angle, angle), _cross_matrix(twist[3:] / angle)
    side = spin @ twist[:3]
    result[:3, 3] = (
        twist[:3] + 2 * math.sin(angle / 2) ** 2 / angle * side + (1 - math.sin(angle) / angle) * spin @ side
    )
    return result


def screw(start: Array, end: Array, fraction: float) -> Array:
    """The transform at `fraction` of the constant screw motion from `start` to `end`."""
    return from_twist(fraction * twist_between(start, end)) @ start


def along_path(path: Sequence[Array], points: Array, stride: float) -> list[Array]:
    """Transforms along a path of screw motions, so close that no point moves more than about `stride`."""
    result = [path[0]]
    for start, end in pairwise(path):
        twist = twist_between(start, end)
        chord = np.linalg.norm(apply(from_twist(twist / 8) @ start, points) - apply(start, points), axis=1).max()
        count = max(1, math.ceil(8 * chord / stride))
        result += [from_twist((k + 1) / count * twist) @ start for k in range(count)]
    return result
