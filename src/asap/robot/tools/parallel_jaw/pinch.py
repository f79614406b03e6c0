"""What two closing pads touch, and what they can bear."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.constants import GRAVITY
from asap.geometry.bvh import COUNT, FIRST, HIGH, LOW, A, B, C, Tree, new_stack
from asap.geometry.clipping import POLYGON_ROWS, clip
from asap.geometry.compiled import compiled, dot, sub, vec
from asap.geometry.solid import Solid

PAD_GIVE = 1e-4  # how far a pad yields: all that is this near to it counts as touching
_SAFETY = 2.0  # on the weight, for acceleration and for error in the friction
_ORIGIN = 9  # a frame is one row: its three axes, then its origin
_SOFT_RADIUS = 1e-3  # of the patch that a point contact spreads to


@dataclass(frozen=True, eq=False)
class Pinch:
    """What closing pads meet, for a batch of pad frames."""

    width: Array  # NaN where they meet nothing, or do not press against each other
    offset: Array  # of the middle of the width, along the closing axis
    centre: Array  # of the opposed patch, as (x, z) in the pad frame
    radius: Array  # of that patch, for friction against twisting
    spread: Array  # its mean reach along x and along z


def close_pads(solid: Solid, pad_frames: Array, openings: Array, pad_width: float, pad_length: float) -> Pinch:
    """Close the pads on a solid, from `openings`."""
    levels, patches = np.empty((len(pad_frames), 2)), np.empty((len(pad_frames), 2, 4))
    frames = np.ascontiguousarray(pad_frames[:, :3].transpose(0, 2, 1)).reshape(-1, 12)
    _pinch(solid.tree, frames, np.array(openings, dtype=float), pad_width / 2, pad_length, levels, patches)
    with np.errstate(invalid="ignore"):
        low, high = -patches[:, :, :2].min(axis=1), patches[:, :, 2:].min(axis=1)
        opposed = (high - low > -_SOFT_RADIUS / 2).all(axis=1) & (levels < openings[:, None] / 2).all(axis=1)
        radius = np.maximum(np.linalg.norm(np.maximum(high - low, 0), axis=1) / 4, _SOFT_RADIUS)
        spread = np.maximum((high - low) / 4, _SOFT_RADIUS)
        width = np.where(opposed, levels.sum(axis=1), np.nan)
        return Pinch(width, (levels[:, 0] - levels[:, 1]) / 2, (low + high) / 2, radius, spread)


def force_needed(solid: Solid, density: float, friction: float, pad_frames: Array, pinch: Pinch) -> Array:
    """The least force at which the part neither slides nor twists, however it is turned."""
    local = np.einsum("nij,ni->nj", pad_frames[:, :3, :3], solid.bulk.centre - pad_frames[:, :3, 3])
    lever = np.linalg.norm(local[:, ::2] - pinch.centre, axis=1)
    sideways = np.abs(local[:, 1] - pinch.offset) / (pinch.width / 2 + pinch.radius)
    load = _SAFETY * GRAVITY * density * solid.bulk.volume / (2 * friction)
    return load * np.hypot(1 + sideways, lever / pinch.radius)


@compiled
def _pinch(
    tree: Tree, frames: Array, openings: Array, half_width: float, length: float, levels: Array, patches: Array
) -> None:
    """For each pad: how far out the solid reaches under it, and the bounds (-x, -z, x, z) of what touches it."""
    nodes, triangles = tree
    stack, polygon, window = new_stack(), np.empty((POLYGON_ROWS, 3)), np.zeros((2, 12))
    points = np.empty((4096, 3))
    for row in range(len(frames)):
        x, y, z, origin = vec(frames, row, A), vec(frames, row, B), vec(frames, row, C), vec(frames, row, _ORIGIN)
        for k in range(3):
            left, right = origin[k] - half_width * x[k], origin[k] + half_width * x[k]
            window[0, k], window[0, 3 + k], window[0, 6 + k] = left, right, right - length * z[k]
            window[1, k], window[1, 3 + k], window[1, 6 + k] = left, right - length * z[k], left - length * z[k]
            window[0, 9 + k] = window[1, 9 + k] = y[k]
        for side in range(2):
            sign, level, found = 1.0 - 2 * side, -openings[row] / 2, 0
            stack[0], top = 0, 1
            while top:
                top -= 1
                node = stack[top]
                cx, cy, cz, rx, ry, rz = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
                for k in range(3):
                    half = (nodes[node, HIGH + k] - nodes[node, LOW + k]) / 2
                    middle = nodes[node, LOW + k] + half - origin[k]
                    cx, cy, cz = cx + middle * x[k], cy + sign * middle * y[k], cz + middle * z[k]
                    rx, ry, rz = rx + half * abs(x[k]), ry + half * abs(y[k]), rz + half * abs(z[k])
                if abs(cx) > half_width + rx or abs(cz + length / 2) > length / 2 + rz:
                    continue
                if cy + ry < level - PAD_GIVE or cy - ry > openings[row] / 2:
                    continue
                first, count = int(nodes[node, FIRST]), int(nodes[node, COUNT])
                if count == 0:  # the outer child is taken first, to raise the level early
                    outer = sign * dot(sub(vec(nodes, first, LOW), vec(nodes, first + 1, LOW)), y) > 0
                    stack[top], stack[top + 1] = (first + 1, first) if outer else (first, first + 1)
                    top += 2
                for index in range(first, first + count):
                    for piece in range(2):
                        for k in range(clip(triangles, index, window, piece, y, (0.0, 0.0, 0.0), polygon)):
                            spoke = sub(vec(polygon, k, A), origin)
                            height = sign * dot(spoke, y)
                            if height > level + PAD_GIVE:
                                found = 0
                            if height >= level - PAD_GIVE:
                                level, slot = max(level, height), found % len(points)
                                points[slot, 0], points[slot, 1], points[slot, 2] = dot(spoke, x), dot(spoke, z), height
                                found += 1
            levels[row, side] = level
            for k in range(4):
                patches[row, side, k] = -math.inf
                for slot in range(min(found, len(points))):
                    if points[slot, 2] >= level - PAD_GIVE:
                        patches[row, side, k] = max(patches[row, side, k], points[slot, k % 2] * (2 * (k // 2) - 1))
