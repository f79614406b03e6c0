"""What holds parts together in the simulation: preassembled groups, and the plan's joints."""

from __future__ import annotations

import math
from itertools import combinations

from asap.backends.engine import Engine
from asap.core.constants import MAX_ANGLE_ERROR, MAX_POSITION_ERROR
from asap.core.transforms import apply, axis_angle, inverse
from asap.geometry.scene import Scene
from asap.model.plan import Plan


class SimulatedJoints:
    def __init__(self, world: Engine, plan: Plan, scene: Scene) -> None:
        self._world = world
        self._plan = plan
        self._scene = scene
        self.placed: set[str] = set()
        self._made: dict[tuple[str, str], int] = {}
        self.part_way: dict[str, int] = {}

    def group_of(self, part: str) -> list[str]:
        return next((group for group in self._plan.preassembled if part in group), [part])

    def set_up(self) -> None:
        """Call once the parts are in the world."""
        for joint in self._plan.joints:  # a thread or a press fit could not be entered as rigid shapes
            self._world.pass_through(*joint.parts)
        for group in self._plan.preassembled:
            for a, b in combinations(group, 2):
                self._world.pass_through(a, b)
            heaviest = max(group, key=lambda name: self._scene.solids[self._plan.assembly.index(name)].bulk.volume)
            for name in group:
                if name != heaviest:
                    self._weld(name, heaviest)

    def seat(self, parts: list[str], tolerance: float = MAX_POSITION_ERROR) -> None:
        """Count these parts as placed, and make every joint whose two sides really are in place."""
        self.placed.update(name for part in parts for name in self.group_of(part))
        for a, b in (joint.parts for joint in self._plan.joints):
            if {a, b} <= self.placed and (a, b) not in self._made and b not in self.group_of(a):
                centre = self._scene.solids[self._plan.assembly.index(a)].bulk.centre
                first, second = self._world.part_pose(a), self._world.part_pose(b)
                apart = math.dist(apply(first, centre), apply(second, centre))
                turned = axis_angle(inverse(first) @ second)
                if apart <= tolerance and turned[1] <= 2 * MAX_ANGLE_ERROR:
                    self._made[a, b] = self._weld(b, a)

    def take_out(self, parts: list[str]) -> None:
        """Undo every joint between these parts and the others."""
        for pair in [pair for pair in self._made if len(set(pair) & set(parts)) == 1]:
            self._world.unweld(self._made.pop(pair))
        for part in parts:
            self.free(part)

    def leave_part_way(self, part: str) -> None:
        """The thread, whose two sides do not collide here, holds a part that is half screwed in."""
        if part not in self.part_way and (partners := self._partners(part)):
            self.part_way[part] = self._weld(part, partners[0])

    def free(self, part: str) -> None:
        if part in self.part_way:
            self._world.unweld(self.part_way.pop(part))

    def _partners(self, part: str) -> list[str]:
        """The placed parts with which this one, or its group, has yet to make a joint."""
        own = set(self.group_of(part))
        pending = [joint.parts for joint in self._plan.joints if joint.parts not in self._made]
        return [name for pair in pending if own & set(pair) for name in pair if name in self.placed - own]

    def _weld(self, part: str, holder: str) -> int:
        return self._world.weld(part, holder)
