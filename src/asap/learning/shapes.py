"""A product as the networks see it: points on its parts, and which parts touch. Its size does not count."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.geometry.scene import Scene

POINTS = 1024  # for each part, in random order, so that the first few are a sample too
PART_FEATURES, PLACE_FEATURES = 19, 11

_AROUND = np.array([[np.cos(angle), np.sin(angle), 0.0] for angle in np.arange(16) * np.pi / 8])
_PRESSES = 0.25  # a cosine; over the sine of half the angle between two directions around


@dataclass(frozen=True, eq=False)
class Shapes:
    """In the assembly frame's axes, about the product's middle, and in shares of its radius."""

    clouds: Array  # part, point: its place about the part's centre in shares of the part's radius, and its normal
    centres: Array
    radii: Array
    volumes: Array
    areas: Array
    pairs: Array  # a part and one that touches it; each pair is here both ways round
    normals: Array  # of their contacts, into the first
    pair_of_normal: Array


def shapes_of(scene: Scene, points: int = POINTS) -> Shapes:
    middle = (scene.lows.min(axis=0) + scene.highs.max(axis=0)) / 2
    radius = np.linalg.norm(scene.hull_points(scene.everything) - middle, axis=1).max()
    centres = np.array([solid.bulk.centre for solid in scene.solids])
    radii = np.array([np.linalg.norm(solid.hull - solid.bulk.centre, axis=1).max() for solid in scene.solids])
    clouds, rng = np.empty((len(centres), points, 6), np.float16), np.random.default_rng(0)
    for part, solid in enumerate(scene.solids):
        places, normals = solid.sample_surface(points, rng)
        clouds[part] = rng.permutation(np.hstack([(places - centres[part]) / radii[part], normals]))
    pairs = [(a, b) for a, near in enumerate(scene.neighbours) for b in sorted(near)]
    distinct = [np.unique(scene.contacts(*pair).normals.round(1), axis=0) for pair in pairs]
    return Shapes(
        clouds=clouds,
        centres=(centres - middle) / radius,
        radii=radii / radius,
        volumes=np.array([solid.bulk.volume for solid in scene.solids]) / radius**3,
        areas=np.array([solid.areas.sum() for solid in scene.solids]) / radius**2,
        pairs=np.array(pairs, np.int64).reshape(-1, 2),
        normals=np.vstack([np.empty((0, 3)), *distinct]).astype(np.float32),
        pair_of_normal=np.repeat(np.arange(len(pairs)), np.array([len(each) for each in distinct], np.int64)),
    )


class PosedShapes:
    """A product with one way up, which becomes +z."""

    def __init__(self, shapes: Shapes, up: Array) -> None:
        self.shapes, self.world_from_assembly = shapes, upright(up)[:3, :3]
        self.centres = shapes.centres @ self.world_from_assembly.T
        spokes = shapes.clouds[..., :3].astype(float) @ self.world_from_assembly.T * shapes.radii[:, None, None]
        self.lows, self.highs = self.centres + spokes.min(axis=1), self.centres + spokes.max(axis=1)
        self._reaches = np.linalg.norm(spokes[..., :2], axis=2).max(axis=1)
        # For each pair: how squarely a move up, down, or in each direction around would run into a contact.
        ways = np.vstack([(0, 0, 1), (0, 0, -1), _AROUND]) @ self.world_from_assembly
        self._presses = np.zeros((len(shapes.pairs), len(ways)))
        np.maximum.at(self._presses, shapes.pair_of_normal, -shapes.normals @ ways.T)

    def clouds(self, points: int) -> Array:
        """Each part's points and normals, about its centre."""
        own = self.shapes.clouds[:, :points].astype(float)
        return np.concatenate([own[..., :3] @ self.world_from_assembly.T, own[..., 3:] @ self.world_from_assembly.T], 2)

    def places(self) -> Array:
        """Where each part belongs: its centre, its box and its size."""
        sizes = np.log([self.shapes.volumes, self.shapes.radii]).T / [5, 2]
        return np.hstack([self.centres, self.lows, self.highs, sizes])

    def graph(self, present: Array) -> tuple[Array, Array]:
        """The features of the parts that a mask chooses, and the pairs of them that touch, by their rows."""
        shapes, rows, count = self.shapes, np.cumsum(present) - 1, int(present.sum())
        kept = present[shapes.pairs].all(axis=1)
        pairs, presses = rows[shapes.pairs[kept]], self._presses[kept]
        centres, lows, highs = self.centres[present], self.lows[present], self.highs[present]
        low, high, volumes = lows.min(axis=0), highs.max(axis=0), shapes.volumes[present]
        size, offsets = max(np.linalg.norm(high - low) / 2, 1e-9), centres - (low + high) / 2
        blocked = np.zeros((count, presses.shape[1]))
        np.maximum.at(blocked, pairs[:, 0], presses)
        free_around = (blocked[:, 2:] < _PRESSES).mean(axis=1)

        def neighbours(which: Array | None = None) -> Array:
            return np.log1p(np.bincount(pairs[:, 0], which, count))

        lengths = [
            np.linalg.norm(offsets, axis=1),
            np.linalg.norm(offsets[:, :2], axis=1),
            offsets[:, 2],
            high[2] - highs[:, 2],
            highs[:, 2] - lows[:, 2],
            self._reaches[present],
        ]
        above_table = (lows[:, 2] - self.lows[:, 2].min()) / size
        features = [
            *(length / size for length in lengths),
            np.minimum(above_table, 2),
            above_table < 0.01,
            np.log(volumes / volumes.sum()) / 4,
            volumes / volumes.max(),
            np.full(count, 1 / count),
            neighbours(),
            neighbours(presses[:, 0] > _PRESSES),
            neighbours(presses[:, 1] > _PRESSES),
            neighbours(presses[:, 2:].min(axis=1) > _PRESSES),
            blocked[:, 0],
            blocked[:, 1],
            free_around,
            free_around > 0,
        ]
        return np.array(features, np.float32).T, pairs
