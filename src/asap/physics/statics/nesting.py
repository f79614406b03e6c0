"""Stability with a fixture's help."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.transforms import from_pose
from asap.geometry.pockets import around_part
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Assembly
from asap.model.plan import Fixture, Plan, fixed_parts
from asap.physics.statics.resting import Rest
from asap.physics.statics.stability import Statics
from asap.recognition.joints import joint_indices


def joined_pairs(plan: Plan, scene: Scene) -> list[tuple[int, int]]:
    """By the plan's joints, and within the groups that arrive joined."""
    pairs = joint_indices(scene, plan.joints)
    return pairs + [pair for group in plan.preassembled for pair in pairwise(sorted(scene.indices(group)))]


class NestedStatics(Statics):
    """The fixture is one more part, which is fixed, and is there whenever its own parts stand in it."""

    def __init__(self, plan: Plan, scene: Scene, fixture: Fixture, deadline: Deadline | None) -> None:
        nested = Scene(Assembly((*scene.assembly.parts, around_part(fixture))), scene.tolerance)
        nested.weigh(plan.density, plan.masses)
        self._fixture, self._own = frozenset([len(scene.solids)]), scene.indices(fixture.parts)
        self._pose = from_pose(fixture.pose)
        fixed = self._fixture | scene.indices(fixed_parts(plan))
        super().__init__(
            nested, plan.friction, joined_pairs(plan, scene), fixed, deadline, plan.stability, may_sag=plan.rule_set < 2
        )

    def rest(self, parts: Parts, world_from_assembly: Array, held: Parts = frozenset()) -> Rest:
        is_in = self._own <= parts and np.allclose(world_from_assembly, self._pose, rtol=0, atol=1e-7)
        return super().rest(parts | self._fixture if is_in else parts, world_from_assembly, held)
