"""Where parts come to rest when they are let go, and whether that is near enough to their places."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from asap.core.arrays import Array
from asap.core.constants import MAX_ANGLE_ERROR, MAX_POSITION_ERROR
from asap.core.transforms import apply, axis_angle
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.equilibrium import PLAY

_STILL = np.eye(4)
_PLAYS = 3  # by which each body of a heap may move although its contacts are exact


@dataclass(frozen=True, eq=False)
class Rest:
    falling: Parts = frozenset()
    settled: dict[Parts, Array] = field(default_factory=dict)  # the displacement of each body that moves at all

    def displacement(self, part: int) -> Array:
        return next((moved for body, moved in self.settled.items() if part in body), _STILL)

    @staticmethod
    def of_all(rests: Iterable[Rest]) -> Rest:
        falling, settled = set[int](), dict[Parts, Array]()
        for rest in rests:
            falling |= rest.falling
            settled |= rest.settled
        return Rest(frozenset(falling), settled)


def judged(scene: Scene, bodies: Sequence[Parts], settled: dict[Parts, Array], may_sag: bool) -> Rest:
    """A body that comes to rest further from its place than a run allows has fallen, unless it `may_sag`.

    `bodies` were let go together. In a product that is metres long, their play alone can be more than a run allows.
    """
    play = _PLAYS * PLAY * scene.size
    excesses = {}
    for body, displacement in settled.items():
        radius = max(scene.solids[part].diagonal for part in body) / 2
        shift = max(shifts(scene, body, displacement).values()) / max(MAX_POSITION_ERROR, play * len(bodies))
        excesses[body] = max(shift, axis_angle(displacement)[1] / max(MAX_ANGLE_ERROR, play / radius))
    worst = max(excesses.values(), default=0.0)
    if worst <= 1 or may_sag:
        return Rest(settled=settled)
    return Rest(frozenset().union(*(body for body, excess in excesses.items() if excess > max(1.0, worst / 2))))


def shifts(scene: Scene, body: Parts, displacement: Array) -> dict[int, float]:
    """How far each part's centre of mass moves."""
    centres = scene.centres[members := sorted(body)]
    return dict(zip(members, np.linalg.norm(apply(displacement, centres) - centres, axis=1).tolist()))
