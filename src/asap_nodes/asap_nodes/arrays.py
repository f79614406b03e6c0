"""NumPy arrays to and from the flat arrays of messages, without a Python object for each number."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion

from asap.interface.data import Array, InputError, from_pose, to_pose

_ROUNDING = 1e-3  # admits a pose that was typed with four decimals


def floats(*blocks: Array | Sequence[float]) -> array[float]:
    return array("d", b"".join(np.asarray(block, dtype=np.float64).tobytes() for block in blocks))


def integers(values: Array | Sequence[int]) -> array[int]:
    return array("i", np.asarray(values, dtype=np.int32).tobytes())


def shaped(name: str, values: Sequence[float], *row: int) -> Array:
    """The rows in a flat array. Raises `InputError` unless they are whole and finite."""
    flat, size = np.array(values), int(np.prod(row))
    if len(flat) % size or not np.isfinite(flat).all():
        raise InputError(f"{name} must hold finite numbers" + f", {size} for each entry" * (size > 1))
    return flat.reshape(-1, *row)


def are_rigid(poses: Array) -> Array:
    """Which of these 4x4 matrices neither scale, shear, mirror nor project."""
    turns = poses[:, :3, :3]
    strain = np.abs(turns.transpose(0, 2, 1) @ turns - np.eye(3)).max(axis=(1, 2))
    perspective = np.abs(poses[:, 3] - [0, 0, 0, 1]).max(axis=1)
    return (np.maximum(strain, perspective) < _ROUNDING) & (np.linalg.det(turns) > 0)


def pose_message(transform: Array) -> Pose:
    x, y, z, qx, qy, qz, qw = to_pose(transform)
    return Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(x=qx, y=qy, z=qz, w=qw))


def pose_matrix(pose: Pose) -> Array:
    at, turn = pose.position, pose.orientation
    return from_pose([at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w])
