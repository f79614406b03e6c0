"""Which points belong to which part, where each part lies, and whether it is the right one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from asap.core.arrays import Array
from asap.core.errors import InputError
from asap.core.transforms import translation
from asap.model.cell import PickupSettings
from asap.robot.waiting import Waiting
from asap.vision.registration import Surface, displacement, register, seen_from

Verdict = Literal["found", "missing", "wrong", "unseen"]

_REACH = 0.015  # points are looked for this far around a part's planned place
_LEAST_POINTS = 50
_LEAST_NOISE, _USUAL_NOISE = 2e-4, 1e-3
_GROUND = (-0.003, 0.012)  # where the surface around the parts may be: on a placemat, it is above their feet
_NEIGHBOURS = 12
_EDGE = 0.0015  # the uncertain band along a part's outline
_LEAST_FEATURE = 15e-6  # m2 that have to disagree with the model before a part counts as wrong


@dataclass(frozen=True, eq=False)
class Sighting:
    names: list[str]
    verdict: Verdict
    pose: Array  # cell from assembly frame; as planned unless it was found
    shift: float = 0.0  # of its centre of mass, from the planned place
    turn: float = 0.0

    def __str__(self) -> str:
        words = {
            "found": f"is {self.shift * 1e3:.1f} mm and {abs(math.degrees(self.turn)):.1f} degrees from its place",
            "missing": "is missing",
            "wrong": "does not match what lies in its place (another part, the wrong way round, or too far off)",
            "unseen": "cannot be seen (it is hidden, too flat, or has too few points on it)",
        }
        return f"{' + '.join(self.names)} {words[self.verdict]}"


@dataclass(frozen=True)
class _Ground:
    height: float  # above the parts' feet
    noise: float
    density: float  # points per square metre


def sight(waiting: list[Waiting], points: Array, area: PickupSettings) -> list[Sighting]:
    """`points` are in the cell frame."""
    surfaces = [Surface(group.shape, group.pose) for group in waiting]
    low = np.array([area.x[0], area.y[0], area.z]) - _REACH
    high = np.array([area.x[1], area.y[1], area.z + max(surface.high[2] for surface in surfaces)]) + _REACH
    inside = points[((points >= low) & (points <= high)).all(axis=1)]
    if len(inside) < _LEAST_POINTS:
        raise InputError(
            f"only {len(inside)} of the cloud's {len(points)} points lie over the placemat; "
            "they must be in metres, and in the frame of the arm's base"
        )
    # Each point goes to the part whose planned box is nearest.
    gaps, owners = np.full(len(inside), _REACH), np.full(len(inside), -1)
    for index, surface in enumerate(surfaces):
        local = inside[:, :2] - surface.origin[:2]
        gap = np.maximum(surface.low[:2] - local, local - surface.high[:2]).max(axis=1)
        gaps, owners = np.minimum(gap, gaps), np.where(gap < gaps, index, owners)
    ground = _ground(inside[gaps > 0.8 * _REACH] - [0.0, 0.0, area.z])
    return [
        _sight_one(group, surface, inside[owners == index] - surface.origin, ground)
        for index, (group, surface) in enumerate(zip(waiting, surfaces))
    ]


def _ground(points: Array) -> _Ground | None:
    """None if the cloud has had the bench cut out of it."""
    if len(points) < 4 * _LEAST_POINTS:
        return None
    height = float(np.median(points[:, 2]))
    if not _GROUND[0] <= height <= _GROUND[1]:
        raise InputError(
            f"the cloud shows the placemat {abs(height) * 1e3:.0f} mm too {'high' if height > 0 else 'low'}; "
            "calibrate the camera and the cell again"
        )
    noise = max(1.4826 * float(np.median(np.abs(points[:, 2] - height))), _LEAST_NOISE)
    return _Ground(height, noise, _density(points[np.abs(points[:, 2] - height) < 4 * noise]))


def _density(points: Array) -> float:
    count = min(40, len(points) - 1)
    radii = KDTree(points[:, :2]).query(points[:: 1 + len(points) // 500, :2], [count + 1])[0]
    return count / (math.pi * max(float(np.median(radii)), 1e-5) ** 2)


def _sight_one(group: Waiting, surface: Surface, points: Array, ground: _Ground | None) -> Sighting:
    def refused(verdict: Verdict) -> Sighting:
        return Sighting(group.names, verdict, group.pose)

    if len(points) < _LEAST_POINTS:
        return refused("unseen" if ground is not None else "missing")
    ground = ground or _Ground(0.0, _USUAL_NOISE, _density(points))
    # A camera that looks on at a slant has more noise along its rays than shows in the bench's height.
    noise, tree = 1.3 * ground.noise, KDTree(points)
    spacing = 1 / math.sqrt(ground.density)
    distances, near = tree.query(points, _NEIGHBOURS)
    solid = distances[:, _NEIGHBOURS // 2] < 4 * spacing + 2 * noise  # the others are specks in the air
    # Heights are averaged, so that a part that is only a little higher than the noise still shows.
    level = ground.height + max(min(3.5 * noise, (surface.high[2] - ground.height) / 2), 1.5 * noise)
    beside = KDTree(points[:, :2]).query(points[:, :2], _NEIGHBOURS)[1]
    raised = solid & (points[near, 2].mean(axis=1) > level) & (points[beside, 2].mean(axis=1) > level)

    footprint = _area_above(surface, level) * ground.density
    if raised.sum() < max(_LEAST_POINTS, 0.2 * footprint):
        bare = ~raised & (surface.heights(points[:, :2]) > level)
        if bare.sum() <= 0.5 * footprint:
            return refused("unseen")
        return refused("missing" if raised.sum() < _LEAST_POINTS else "wrong")

    state = register(surface, points[raised], noise)
    local, least = seen_from(state, points), max(_LEAST_FEATURE * ground.density, 8)
    if _surplus(surface, local[raised], noise) >= least or _lack(surface, local[solid], noise, spacing) >= least:
        return refused("wrong")
    state[2] = 0.0  # it rests on the bench
    moved = translation(surface.origin) @ displacement(state) @ translation(-surface.origin)
    return Sighting(group.names, "found", moved @ group.pose, math.hypot(*state[:2]), float(state[3]))


def _area_above(surface: Surface, level: float) -> float:
    places = np.random.default_rng(0).uniform(surface.low[:2], surface.high[:2], (1000, 2))
    return float((surface.heights(places) > level).mean() * np.prod(surface.high[:2] - surface.low[:2]))


def _surplus(surface: Surface, points: Array, noise: float) -> int:
    """How many points lie in patches that are off the model's surface, or over it."""
    off = surface.distances(points) > 2.3 * noise
    off |= points[:, 2] > _tops_around(surface, points, noise).max(axis=0) + 2.3 * noise
    near = KDTree(points).query(points[off], 6)[1]
    return int((off[near].sum(axis=1) >= 4).sum())


def _lack(surface: Surface, points: Array, noise: float, spacing: float) -> int:
    """How many points were seen under a top of the model that was itself not seen: the camera looked through it."""
    tops = _tops_around(surface, points, noise)
    under = points[:, 2] < tops.min(axis=0) - 3 * noise
    above = np.column_stack([points[under, :2], tops[0, under]])
    return int((KDTree(points).query(above)[0] > 1.5 * spacing + noise).sum())


def _tops_around(surface: Surface, points: Array, noise: float) -> Array:
    """The model's height over each point, and then just to each side of it."""
    around = (_EDGE + noise / 2) * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])
    return np.array([surface.heights(points[:, :2] + offset) for offset in around])
