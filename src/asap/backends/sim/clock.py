"""How finely the engine's time steps are cut.

In a whole one, a part falls 0.17 mm, or slides 0.33 mm at contact speed. PyBullet then rocks it, or catches it on a
seam that it would clear. So steps are cut finer while a part is let go, and where one passes others.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from asap.backends.engine import TIME_STEP, Engine
from asap.geometry.scene import Scene
from asap.model.plan import Step

GENTLE = 3  # substeps while a part is let go
CREEPING = 1e-3  # m/s
_MOST_SUBSTEPS = 6
_LEAST_STRIDE, _MOST_STRIDE = 6e-5, 2e-4  # m that a passing part covers in a substep


class Clock:
    def __init__(self, world: Engine, scene: Scene) -> None:
        self._world = world
        self._scene = scene
        self.carried: list[str] = []
        self._stride = _LEAST_STRIDE
        self._is_gentle = False

    def follow(self, step: Step, carried: list[str]) -> None:
        """These parts are about to be moved. They get no further in a substep than the step's fit has clearance."""
        scene = self._scene
        way = step.moves[0].path[0][:3]
        gaps = [_MOST_STRIDE]
        for a in scene.indices(step.moved):
            for b in scene.neighbours[a] & scene.indices(step.onto):
                contacts = scene.contacts(a, b)
                gaps += contacts.gaps[abs(contacts.normals @ way) < 0.7 * math.hypot(*way)].tolist()
        self.carried = carried
        self._stride = max(min(gaps), _LEAST_STRIDE)

    @contextmanager
    def letting_go(self, parts: list[str]) -> Iterator[None]:
        """Parts slip from a hand or from the pads; they are not dropped."""
        self._is_gentle = True
        self._world.brake(parts, True)
        try:
            yield
        finally:
            self._is_gentle = False
            self._world.brake(parts, False)

    def step(self, is_held: bool) -> None:
        """One time step. `is_held` says whether a hand or a gripper has the carried parts."""
        world, carried = self._world, self.carried
        speed = world.speed(carried[0]) if carried else 0.0
        if self._is_gentle:
            world.step(GENTLE)
        elif speed > CREEPING and world.is_near_others(carried):
            substeps = min(math.ceil(speed * TIME_STEP / self._stride), _MOST_SUBSTEPS)
            world.step(substeps, carried[0] if is_held and len(carried) == 1 else None)
        else:
            world.step()
