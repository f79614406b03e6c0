"""A part seen about an axis: how far its surface lies from that axis, all along it and all round."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.model.assembly import Part

SPOKES = 36
_FIRST_ANGLE = 0.0437  # rad: off the angles at which meshes have their corners
_SLIGHT_TWIST, _MOST_TWIST = 0.05, 0.3  # of the part's radius; a hexagon bar has 0.27


@dataclass(frozen=True, eq=False)
class Axis:
    origin: Array
    direction: Array

    def at(self, station: float) -> Array:
        return self.origin + station * self.direction

    def local(self, points: Array) -> Array:
        """In a frame whose z is this axis."""
        return (points - self.origin) @ self._turn.T

    @cached_property
    def _turn(self) -> Array:
        return upright(self.direction)[:3, :3]


@dataclass(frozen=True, eq=False)
class Profile:
    """Each array has a row for each station along the axis, and a column for each spoke round it."""

    stations: Array
    outer: Array  # the farthest surface; 0 where the spoke meets none
    inner: Array  # the nearest; 0 where the axis is in material, and infinite where the spoke meets none

    @property
    def step(self) -> float:
        return float(self.stations[1] - self.stations[0])

    @property
    def length(self) -> float:
        return self.step * len(self.stations)

    @cached_property
    def widest(self) -> Array:
        return self.outer.max(axis=1)

    @cached_property
    def narrowest(self) -> Array:
        return self.outer.min(axis=1)

    @cached_property
    def is_hollow(self) -> Array:
        """For each station, whether the axis is in the open."""
        return (self.inner > 0).mean(axis=1) > 0.7

    @cached_property
    def bore(self) -> Array:
        """For each station, the radius of the hole. A slit or a facet that is missing does not count."""
        return np.sort(self.inner, axis=1)[:, self.inner.shape[1] // 4]


class Skin:
    """A part's triangles, made ready to be measured many times."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.low, self.high = part.bounds

    @cached_property
    def _face_bounds(self) -> tuple[Array, Array]:
        a, b, c = self.part.vertices.T[:, self.part.faces.T].transpose(1, 0, 2)
        return np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)

    def own_axis(self) -> Axis | None:
        """The line that all normals come nearest to meeting, as they do on a turned part. None if there is none."""
        a, b, c = self.part.vertices[self.part.faces.T]
        normals = np.cross(b - a, c - a)
        areas = np.linalg.norm(normals, axis=1) + 1e-300
        weights, middles = areas / areas.sum(), (a + b + c) / 3
        centre = weights @ middles
        normals, middles = normals / areas[:, None], middles - centre
        lines = np.hstack([np.cross(middles, normals), normals])
        axis, residuals = _least_twisted(lines, weights)
        twist = float(np.sqrt(weights @ residuals**2))
        reach = np.hypot(*axis.local(self.part.vertices - centre)[:, :2].T).max()
        if not twist <= _MOST_TWIST * reach:
            return None
        if twist > _SLIGHT_TWIST * reach:  # a gap or a flat pulls the line aside, so such faces count less
            axis, _ = _least_twisted(lines, weights / (1 + (residuals / twist) ** 4))
        return Axis(centre + axis.origin, axis.direction)

    def span(self, axis: Axis) -> tuple[float, float]:
        along = (self.part.vertices - axis.origin) @ axis.direction
        return float(along.min()), float(along.max())

    def profile(self, axis: Axis, span: tuple[float, float], count: int, reach: float = np.inf) -> Profile:
        """At `count` stations over the span. What lies further than `reach` from the axis may be missed."""
        faces = self.part.faces
        if np.isfinite(reach):
            ends = np.array([axis.at(span[0]), axis.at(span[1])])
            lows, highs = self._face_bounds
            low, high = ends.min(axis=0)[:, None] - reach, ends.max(axis=0)[:, None] + reach
            faces = faces[((lows <= high) & (highs >= low)).all(axis=0)]
        step = (span[1] - span[0]) / count
        stations = span[0] + (np.arange(count) + 0.5) * step
        station, spoke, radius, faces_axis = _hits(axis.local(self.part.vertices[faces]), stations[0], step, count)
        outer, entering, leaving = np.zeros((count, SPOKES)), *np.full((2, count, SPOKES), np.inf)
        np.maximum.at(outer, (station, spoke), radius)
        np.minimum.at(entering, (station[faces_axis], spoke[faces_axis]), radius[faces_axis])
        np.minimum.at(leaving, (station[~faces_axis], spoke[~faces_axis]), radius[~faces_axis])
        return Profile(stations, outer, np.where(leaving < entering, 0.0, entering))


def harmonic(radii: Array, turns: int) -> Array:
    """How strongly each row swells and shrinks that many times round the axis, as a share of its mean."""
    waves = np.exp(2j * np.pi * turns * np.arange(SPOKES) / SPOKES)
    return 2 * np.abs(radii @ waves) / (radii.sum(axis=-1) + 1e-300)


def _least_twisted(lines: Array, weights: Array) -> tuple[Axis, Array]:
    """Of lines given by their moments and directions: the axis that they best meet, and by how much each misses."""
    moments = (lines.T * weights) @ lines
    shift = -np.linalg.pinv(moments[3:, 3:], 1e-9) @ moments[3:, :3]
    direction = np.linalg.eigh(moments[:3, :3] + moments[:3, 3:] @ shift)[1][:, 0]
    moment = shift @ direction
    return Axis(np.cross(direction, moment), direction), lines @ np.concatenate([direction, moment])


def _hits(triangles: Array, first: float, step: float, count: int) -> tuple[Array, Array, Array, Array]:
    """Where spokes meet triangles: the station, the spoke, the radius, and whether the face looks at the axis."""
    angles = _FIRST_ANGLE + 2 * np.pi * np.arange(SPOKES // 2) / SPOKES
    x, y, z = triangles.transpose(2, 1, 0)
    sides = np.cos(angles)[:, None, None] * y - np.sin(angles)[:, None, None] * x  # of each plane through the axis
    above = sides > 0
    plane, face = np.nonzero((above[:, 0] != above[:, 1]) | (above[:, 1] != above[:, 2]))
    side, height = sides[plane, :, face], z[:, face].T
    across = np.cos(angles[plane])[:, None] * x[:, face].T + np.sin(angles[plane])[:, None] * y[:, face].T
    rows, is_above = np.arange(len(face)), side > 0

    def crossing(corner: Array) -> tuple[Array, Array]:
        following = (corner + 1) % 3
        share = side[rows, corner] / (side[rows, corner] - side[rows, following])
        out, up = (each[rows, corner] * (1 - share) + each[rows, following] * share for each in (across, height))
        return out, up

    next_above = is_above[:, [1, 2, 0]]
    start_across, start_height = crossing((is_above & ~next_above).argmax(axis=1))
    end_across, end_height = crossing((~is_above & next_above).argmax(axis=1))
    lowest = np.ceil((np.minimum(start_height, end_height) - first) / step).clip(0, count).astype(np.int64)
    beyond = np.ceil((np.maximum(start_height, end_height) - first) / step).clip(0, count).astype(np.int64)
    segment = np.repeat(rows, beyond - lowest)
    station = np.arange(len(segment)) - np.repeat(np.cumsum(beyond - lowest) - beyond, beyond - lowest)
    rise = (end_height - start_height)[segment]
    share = (first + station * step - start_height[segment]) / rise
    signed = start_across[segment] + share * (end_across - start_across)[segment]
    return station, plane[segment] + (signed < 0) * (SPOKES // 2), np.abs(signed), (rise > 0) == (signed > 0)
