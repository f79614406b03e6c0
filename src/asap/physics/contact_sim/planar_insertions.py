"""Noisy insertions of planar groups, in Box2D."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError
from asap.geometry.outlines import Outlines, convex_pieces, signed_area
from asap.geometry.scene import Parts, Scene
from asap.physics.contact_sim.noisy_control import ARRIVED, GAIN, NOISE, RUN_UP, TURN_GAIN, look_ahead_for, periods_for

# Box2D's tolerances are fixed lengths, so these are in its units.
_LOOK_AHEAD, _SKIN, _SHORTEST_SIDE, _LEAST_AREA, _FLAT = 0.5, 0.011, 0.008, 2e-4, 5e-4
_MOST_CORNERS = 8


def require_box2d() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            import Box2D
    except ImportError:
        raise InputError(
            "--objective robust needs Box2D for a planar product: pip install 'asap-assembly[planar]'"
        ) from None
    return Box2D


class PlanarInsertions:
    def __init__(self, scene: Scene, outlines: Outlines, friction: float, seed: int) -> None:
        self._box2d, self._outlines, self._friction, self._seed = require_box2d(), outlines, float(friction), seed
        self._scale = _LOOK_AHEAD / look_ahead_for(scene)
        self._inset = _SKIN / self._scale + max((scene.overlap(*pair) for pair in scene.near_pairs), default=0.0) / 2

    def trials(self, moving: Parts, fixed: Parts, direction: Array, length: float) -> Iterator[bool]:
        """Whether each of endless trials arrives. `direction` is the way out."""
        x, y = self._outlines.plane @ direction
        turn = self._scale * np.array([[x, -y], [y, x]])  # so that the way out is along x
        own, others = ([loop @ turn for loop in self._outlines.loops(side, self._inset)] for side in (moving, fixed))
        points = np.vstack(own or [np.zeros((1, 2))])
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        world = self._box2d.b2World(gravity=(0, 0), doSleep=False)
        ground, body = world.CreateStaticBody(), world.CreateDynamicBody()
        for loop in map(_thinned, others):
            if len(loop) > 2:
                ground.CreateLoopFixture(vertices=(loop - middle).tolist(), friction=self._friction)
        for piece in (_pointed(_thinned(each)) for each in convex_pieces(own, _MOST_CORNERS)):
            if signed_area(piece) > _LEAST_AREA:
                body.CreatePolygonFixture(vertices=(piece - middle).tolist(), density=1, friction=self._friction)
        start, radius = length * self._scale + RUN_UP * _LOOK_AHEAD, np.linalg.norm(points - middle, axis=1).max()
        for trial in count():
            noise = np.random.default_rng([self._seed, trial]).uniform(-NOISE, NOISE, periods_for(start / _LOOK_AHEAD))
            body.transform = ((start, 0.0), 0.0)
            yield _arrives(world, body, float(radius), noise.tolist())


def _arrives(world: Any, body: Any, radius: float, noises: list[float]) -> bool:
    for noise in noises:
        place, angle = body.position, body.angle
        x, y = place.x, place.y
        if max(math.hypot(x, y), radius * abs(angle)) < ARRIVED * _LOOK_AHEAD:
            return True
        along, across = -GAIN * min(x, _LOOK_AHEAD), -GAIN * y
        body.linearVelocity = (along - noise * across, across + noise * along)
        body.angularVelocity = -TURN_GAIN * angle
        world.Step(1.0, 8, 3)
    return False


def _thinned(loop: Array) -> Array:
    kept = [loop[0]]
    for point in loop[1:]:
        if min(np.linalg.norm(point - kept[-1]), np.linalg.norm(point - kept[0])) > _SHORTEST_SIDE:
            kept.append(point)
    return np.array(kept)


def _pointed(piece: Array) -> Array:
    """Without corners that lie in line with their neighbours, on which Box2D's hull runs out of its buffer."""
    while len(piece) > 2:
        before = np.roll(piece, 1, axis=0)
        chords, sides = np.roll(piece, -1, axis=0) - before, piece - before
        bulges = (sides[:, 0] * chords[:, 1] - sides[:, 1] * chords[:, 0]) / np.maximum(np.hypot(*chords.T), _FLAT)
        if bulges.min() > _FLAT:
            break
        piece = np.delete(piece, bulges.argmin(), axis=0)
    return piece
