"""Rotation matrices from the forms in which files store them."""

from __future__ import annotations

import numpy as np

from asap.formats.cad.scene import FormatError
from asap.model.assembly import Array


def quaternion_rotation(quaternion: Array) -> Array:
    """From (x, y, z, w), of any length."""
    length = np.linalg.norm(quaternion)
    if not 0 < length < np.inf:
        raise FormatError("a rotation is zero, NaN or infinite")
    x, y, z, w = quaternion / length
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * w * cross + 2 * cross @ cross


def fixed_axes_rotation(angles: Array) -> Array:
    """Turns in radians about the fixed x, then y, then z axis."""
    about_x, about_y, about_z = (
        quaternion_rotation(np.append(axis * np.sin(angle / 2), np.cos(angle / 2)))
        for axis, angle in zip(np.eye(3), angles)
    )
    return about_z @ about_y @ about_x
