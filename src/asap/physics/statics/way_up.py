"""What is known of a scene's statics for one way up. All searches of a run share it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.balance import Balance, Balancer
from asap.physics.statics.load_paths import LoadPaths
from asap.physics.statics.resting import Rest
from asap.physics.statics.stacking import Stacking

Group = tuple[frozenset[Parts], Parts]  # bodies that are let go, and the parts around them that stay


class WayUp:
    def __init__(self, scene: Scene, friction: float, may_sag: bool, plane: Array) -> None:
        self._scene = scene
        self.world_from_assembly = upright(plane[:3] / np.linalg.norm(plane[:3]))
        self.world_from_assembly[2, 3] = plane[3]
        self.balancer = Balancer(scene, friction, self.world_from_assembly, may_sag)
        self.load_paths = LoadPaths(scene, self.balancer)
        self.balances: dict[Group, Balance] = {}
        self.simulated: dict[Group, Rest] = {}

    @cached_property
    def stacking(self) -> Stacking:
        return Stacking(self._scene, self.balancer, self.world_from_assembly[2, :3])


def way_up(scene: Scene, friction: float, may_sag: bool, world_from_assembly: Array) -> WayUp:
    """The table's plane is rounded, so that verdicts are the same after a pose has been written and read."""
    steps = np.array([1.0, 1.0, 1.0, scene.size]) * 1e-7
    plane = np.rint(world_from_assembly[2] / steps) + 0.0
    key = (plane.tobytes(), float(friction), may_sag)
    if key not in scene.ways_up:
        scene.ways_up[key] = WayUp(scene, friction, may_sag, plane * steps)
    return scene.ways_up[key]
