"""What the disassembly tree asks, and of whom."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from asap.checks.check import Check
from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.transforms import from_pose
from asap.geometry.scene import Parts, Scene
from asap.model.plan import PlanFault
from asap.paths.ladder import Ladder
from asap.paths.separations import Separation
from asap.physics.statics.stability import Statics
from asap.search.constraints import Constraints
from asap.search.nodes import Node, Removal
from asap.search.resting_poses import RestingPoses
from asap.skills.surroundings import Standing, Surroundings

if TYPE_CHECKING:
    from asap.search.fitting.habits import Habits
    from asap.search.tree import DisassemblyTree
    from asap.skills.pick_and_place import PickAndPlace

Screen = Callable[[Sequence[Separation]], Array]  # for each insertion, the chance that it is robust
StepKey = tuple[Parts, Parts, bytes]


def step_key(way: Separation, world_from_assembly: Array | None) -> StepKey:
    """What moves, onto what, and which way is up."""
    return way.moved, way.staying, b"" if world_from_assembly is None else world_from_assembly[2, :3].tobytes()


@dataclass(frozen=True, eq=False)
class BuildLocation:
    """Where a group is built, and what is going on around it."""

    shift: Array = field(default_factory=lambda: np.eye(4))  # from the table's middle
    beside: Sequence[Standing] = ()
    later: Sequence[Removal] = ()  # the steps after this group is finished
    up: Array | None = None  # for a subassembly: how it will be joined

    def surroundings(self, step: Removal) -> Surroundings:
        """What an arm has around it in a step here."""
        trips = [(later, later.arm) for later in self.later if later.arm is not None]
        return Surroundings(
            waiting=[(later.way.moved, from_pose(trip.pickup)) for later, trip in trips if not later.inner],
            beside=self.beside,
            built_at=step.inner[0].removals()[-1].world_from_assembly if step.inner else None,
            next_table_angle=trips[0][1].table_angle if trips else 0.0,
        )


class Guide(Protocol):
    """An objective's say in which steps are tried."""

    def direction(self, group: Parts, onto: Parts, world_from_assembly: Array | None) -> Array | None:
        """A way out to try before the usual ones."""

    def cuts(self, units: Sequence[Parts]) -> list[Separation] | None:
        """The only ways to consider, in place of the ladder's. Each is tried only the way round that it is given."""

    def is_promising(self, node: Node, removal: Removal) -> bool:
        """False if no plan with this step can be better than the best so far."""


class BudgetSpent(Exception):
    """The search has made as many evaluations as it may."""


@dataclass(eq=False)
class SearchContext:
    """What the trees of a product and of its subassemblies share."""

    scene: Scene
    ladder: Ladder
    statics: Statics
    stances: RestingPoses | None  # None without gravity
    checks: Sequence[Check]
    robot: PickAndPlace | None
    constraints: Constraints
    units: Sequence[Parts]
    ranked: Callable[[Sequence[Parts], Array | None], list[Parts]]  # in a pose
    hands: int
    hard_ways: Sequence[Separation]
    subassemblies: bool  # whether to look for any
    search: Callable[[DisassemblyTree, Node, float], Node | None]
    deadline: Deadline
    habits: Habits | None = None  # a fitter's, which then steer the search
    doglegs: bool = False  # whether a unit that no straight line frees may take two
    evaluations: int = 0
    budget: float = 0
    most_statics: float = math.inf  # the scene's `statics_work` at which the budget is spent, whatever is left of it
    settled_early: bool = False  # for some subassembly's plan, before it was shown to be the best
    built: dict[tuple[Parts, bytes], Node] = field(default_factory=dict)
    rejected: dict[StepKey, PlanFault] = field(default_factory=dict)  # steps that failed the check of a plan, and how
