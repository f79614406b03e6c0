"""The axis about which one part can turn in another, and the pitch of a thread there, read from the surfaces."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, upright
from asap.geometry.bvh import depths_and_feet
from asap.geometry.solid import Solid

_SAMPLES = 30_000
_TESTED = 3000  # of the samples in the other part's box, for whether they touch it
_LEAST_TOUCHING = 40
_STARTS = 4  # of a thread
_CLEAR_PEAK = 0.3  # the share of the flanks that has to agree on a pitch
_BINS = 2048


@dataclass(frozen=True, eq=False)
class Spindle:
    point: Array
    axis: Array
    advance: float  # along the axis for each radian; 0 without a thread

    def moved(self, motion: Array) -> Spindle:
        return Spindle(apply(motion, self.point), motion[:3, :3] @ self.axis, self.advance)

    def twist(self, angle: float) -> Array:
        return angle * np.concatenate([np.cross(self.point, self.axis) + self.advance * self.axis, self.axis])


def find_spindle(solid: Solid, other: Solid, reach: float) -> Spindle | None:
    """The turn under which the surface of `solid` slides along itself, where it is within `reach` of the other."""
    points, normals = solid.sample_surface(_SAMPLES, np.random.default_rng(0))
    near = np.flatnonzero(((points > other.low - reach) & (points < other.high + reach)).all(axis=1))
    near = near[:: 1 + len(near) // _TESTED]
    near = near[depths_and_feet(other.tree, points[near], np.inf)[0] > -reach]
    if len(near) < _LEAST_TOUCHING:
        return None
    point, axis, fits = _fit(points[near], normals[near])
    if fits.mean() < 0.3:
        return None

    # A thread runs on beyond the contact, and all its length gives the better pitch.
    radii = np.linalg.norm(np.cross(points - point, axis), axis=1)
    walls = near[fits & (np.abs(normals[near] @ axis) < 0.97)]
    if len(walls) < _LEAST_TOUCHING:
        return Spindle(point, axis, 0.0)
    inner, outer = np.quantile(radii[walls], [0.03, 0.97])
    band = (radii >= inner) & (radii <= outer) & (np.abs(normals @ axis) < 0.97)
    point, axis, _ = _fit(points[band], normals[band])
    exact = [known for known in solid.axes if abs(known @ axis) > np.cos(0.01)]
    if exact:
        point, axis, _ = _fit(points[band], normals[band], exact[0])
    return Spindle(point, axis, _advance(points[band] - point, normals[band], axis, float(outer)))


def _fit(points: Array, normals: Array, axis: Array | None = None) -> tuple[Array, Array, Array]:
    """A point on the axis of the screw motion that moves the points least along their normals, and which do fit."""
    middle = points.mean(axis=0)
    moments, weights = np.cross(points - middle, normals), np.ones(len(points))
    size = float(np.linalg.norm(points - middle, axis=1).mean())
    for _ in range(12):
        slides, spins = normals * weights[:, None], moments * weights[:, None]
        # For each spin, the slide that best makes up for it.
        follow = -np.linalg.solve(slides.T @ slides + 1e-6 * weights @ weights * np.eye(3), slides.T @ spins)
        left = spins + slides @ follow
        spin = np.linalg.eigh(left.T @ left)[1][:, 0] if axis is None else axis
        misfits = np.abs((moments + normals @ follow) @ spin)
        weights = 1 / np.hypot(1, misfits / (2 * np.median(misfits) + 1e-4 * size)) ** 2
    return middle + np.cross(spin, follow @ spin), spin, misfits < 0.08 * size


def _advance(spokes: Array, normals: Array, axis: Array, radius: float) -> float:
    """The flanks of a thread face up and down in a wave that winds round the axis; its spectrum gives the pitch."""
    x, y, heights = (spokes @ upright(axis)[:3, :3].T).T
    slopes, length = normals @ axis, float(np.ptp(heights))
    if length <= 0 or np.abs(slopes).mean() < 0.05:
        return 0.0
    bins = ((heights - heights.min()) / length * (_BINS - 1)).round().astype(int)
    waves = 2 * np.pi * np.fft.fftfreq(64 * _BINS, length / (_BINS - 1))
    best, advance = _CLEAR_PEAK * float(np.abs(slopes).sum()), 0.0
    for starts in range(1, _STARTS + 1):
        wound = slopes * np.exp(1j * starts * np.arctan2(y, x))
        profile = np.bincount(bins, wound.real, _BINS) + 1j * np.bincount(bins, wound.imag, _BINS)
        spectrum = np.abs(np.fft.fft(profile, len(waves))) * (np.abs(waves) * radius > 0.3 * starts)
        if spectrum.max() > best:
            best, advance = spectrum.max(), starts / float(waves[spectrum.argmax()])
    return advance
