"""Resting poses: how a rigid group comes to lie when set down at random and left to topple slowly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, translation, upright
from asap.formats.cad.topology import edge_pairs
from asap.geometry.hulls import convex_hull

_SAME_FACE = np.cos(np.radians(1.0))


@dataclass(frozen=True, eq=False)
class RestingPose:
    up: Array  # in the assembly frame
    probability: float


def resting_poses(points: Array, centre: Array, most: int) -> list[RestingPose]:
    """The most probable ways for the hull of `points` to rest, with its mass at `centre`."""
    hull = convex_hull(points - centre)
    if hull is None:  # flat: it lies on either side
        normal = np.linalg.eigh(np.cov(points.T))[1][:, 0]
        return [RestingPose(normal, 0.5), RestingPose(-normal, 0.5)][:most]
    corners = hull[0][hull[1]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    across = np.arange(3 * len(corners)) // 3  # for each side of each face, the face beyond it
    sides, twins = edge_pairs(hull[1])
    across[sides], across[twins] = twins // 3, sides // 3

    # It lands on a face with the probability of that face's solid angle.
    a, b, c = np.moveaxis(corners / np.maximum(np.linalg.norm(corners, axis=2, keepdims=True), 1e-300), 1, 0)
    spread = 1 + np.einsum("ij,ij->i", a, b + c) + np.einsum("ij,ij->i", b, c)
    landing = np.arctan2(np.abs(np.einsum("ij,ij->i", a, np.cross(b, c))), spread) / (2 * np.pi)

    # From there it topples over the edge that its weight lies furthest beyond.
    starts, ends = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)  # edge k is opposite corner k
    outward = np.cross(ends - starts, normals[:, None])
    outward *= np.where(np.einsum("ijk,ijk->ij", outward, starts - corners) < 0, -1.0, 1.0)[..., None]
    beyond = -np.einsum("ijk,ijk->ij", outward, starts) / np.maximum(np.linalg.norm(outward, axis=2), 1e-300)
    faces = np.arange(len(corners))
    rests = beyond.max(axis=1) <= 1e-9 * np.abs(corners).max()
    final = np.where(rests, faces, across[3 * faces + (beyond.argmax(axis=1) + 1) % 3])
    for _ in range(len(faces).bit_length()):
        final = final[final]

    shares = np.bincount(final, landing, len(faces)) * rests
    found: list[RestingPose] = []
    while shares.max() > 0 and len(found) < 4 * most:
        up = -normals[shares.argmax()]
        same = normals @ -up > _SAME_FACE
        found.append(RestingPose(up, float(shares[same].sum())))
        shares[same] = 0
    # Rounded, and then by direction, so that every machine ranks a symmetric product's poses alike.
    return sorted(found, key=lambda rest: (-round(rest.probability, 6), *-rest.up[::-1].round(6)))[:most]


def set_down(points: Array, up: Array) -> Array:
    """World from assembly frame, with `up` as +z, the lowest point on the table and the middle over its origin."""
    turn = upright(up)
    turned = apply(turn, points)
    low, high = turned.min(axis=0), turned.max(axis=0)
    return translation([-(low[0] + high[0]) / 2, -(low[1] + high[1]) / 2, -low[2]]) @ turn


def tipping_angle(points: Array, centre: Array, up: Array, flatness: float) -> float:
    """How far the table could be tilted before the hull topples; negative if it does so at once."""
    turned = apply(upright(up), points - centre)
    height = -turned[:, 2].min()
    feet = turned[turned[:, 2] <= flatness - height, :2]
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    return float(np.arctan2((feet @ [np.cos(angles), np.sin(angles)]).max(axis=0).min(), height))
