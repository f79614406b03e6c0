"""The shape of a fixture: a wall round a convex pocket, with a lead-in at its top and a flange at its foot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, from_pose, inverse
from asap.geometry.solid import Solid
from asap.model.assembly import Part
from asap.model.plan import Fixture

CLEARANCE = 1e-4  # on each side of the part
_WALL, _LEAD_IN, _FLANGE, _FLANGE_HEIGHT = 0.004, 0.001, 0.01, 0.001
_CHORD_ERROR = 2e-5


def pocket_for(solid: Solid, pose: Array, depth: float) -> list[tuple[float, float]]:
    """Anticlockwise, round all of a part that is less than `depth` above z = 0."""
    from manifold3d import CrossSection, JoinType

    starts = apply(pose, solid.corners)
    ends = np.roll(starts, 1, axis=1)
    crossing = (starts[..., 2] < depth) != (ends[..., 2] < depth)
    a, b = starts[crossing], ends[crossing]
    points = np.vstack([starts[starts[..., 2] < depth], a + (b - a) * ((depth - a[:, 2:]) / (b - a)[:, 2:])])
    hull = CrossSection.hull_points(points[:, :2] * 1e3).simplify(_CHORD_ERROR * 1e3)
    (loop,) = hull.offset(CLEARANCE * 1e3, JoinType.Miter).to_polygons()
    return [(x, y) for x, y in (np.array(loop) / 1e3).round(7).tolist()]


def is_round(fixture: Fixture, solid: Solid) -> bool:
    """Whether the pocket is the one that fits the part."""
    pose, angles = from_pose(fixture.pose), np.arange(72) * np.pi / 36
    if apply(pose, solid.hull)[:, 2].min() >= fixture.depth:
        return False
    headings = np.array([np.cos(angles), np.sin(angles)])
    reaches = [
        (np.array(each) @ headings).max(axis=0) for each in (fixture.pocket, pocket_for(solid, pose, fixture.depth))
    ]
    return bool(np.abs(reaches[0] - reaches[1]).max() <= CLEARANCE)


def narrowed(fixture: Fixture, by: float) -> Fixture:
    corners = np.array(fixture.pocket)
    return replace(fixture, pocket=[(x, y) for x, y in (corners - by * _mitres(corners)).tolist()])


def _mitres(corners: Array, blunting: float = 0.0) -> Array:
    """How each corner moves when the sides move outward by one."""
    sides = np.roll(corners, -1, axis=0) - corners
    normals = sides[:, ::-1] * [1, -1] / np.linalg.norm(sides, axis=1, keepdims=True)
    before = np.roll(normals, 1, axis=0)
    return (normals + before) / np.maximum(1 + (normals * before).sum(axis=1, keepdims=True), blunting)


def _rings(fixture: Fixture) -> Array:
    """The wall's profile at each corner, as (corners, profile, 3), on the fixture's surface."""
    corners, top = np.array(fixture.pocket), fixture.depth
    mitres = _mitres(corners, 0.3)  # or a sharp corner would grow a spike
    profile = [(0, 0), (_FLANGE, 0), (_FLANGE, _FLANGE_HEIGHT), (_WALL, _FLANGE_HEIGHT), (_WALL, top), (_LEAD_IN, top)]
    profile.append((0, top - _LEAD_IN))
    return np.stack([np.column_stack([corners + out * mitres, np.full(len(corners), z)]) for out, z in profile], axis=1)


def printable(fixture: Fixture) -> Part:
    """Standing on z = 0, as it does on the bench or the table."""
    rings = _rings(fixture)
    here = np.arange(rings[..., 0].size).reshape(rings.shape[:2])
    after, above = np.roll(here, -1, axis=0), np.roll(here, -1, axis=1)
    across = np.roll(after, -1, axis=1)
    faces = np.stack([here, after, across, here, across, above], axis=-1).reshape(-1, 3)
    return Part(f"the {fixture.kind} of {fixture.parts[0]}", rings.reshape(-1, 3), faces)


def around_part(fixture: Fixture) -> Part:
    """In the assembly frame."""
    shape = printable(fixture)
    return Part(shape.name, apply(inverse(from_pose(fixture.pose)), shape.vertices), shape.faces)


def wall_pieces(fixture: Fixture) -> list[Array]:
    """Convex, without the flange, in the assembly frame."""
    rings = apply(inverse(from_pose(fixture.pose)), _rings(fixture)[:, [0, 3, 4, 5, 6]])
    return list(np.concatenate([rings, np.roll(rings, -1, axis=0)], axis=1))
