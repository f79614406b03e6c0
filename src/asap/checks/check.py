"""`Check`, and the one list of checks that serves the teardown, the search and verification."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from asap.checks.trial import Insertion, Trial
from asap.core.deadline import Deadline
from asap.core.plugins import subclasses_in
from asap.geometry.scene import Scene
from asap.model.plan import Plan, PlanFault, Reason
from asap.physics.statics.stability import Statics

if TYPE_CHECKING:  # a plan without a robot starts sooner without them
    from asap.robot.arms import Arms
    from asap.skills.pick_and_place import PickAndPlace

# What remedies cost. The search tries the steps of a state in order of their sums.
HOLDING, BY_HAND = 2, 3


class Tier(IntEnum):
    """When a check is made. The cheapest come first."""

    STRUCTURE = 0  # of a finished plan. All later checks rely on it
    PRODUCT = 1  # of what a finished plan assumes, whatever its order
    GEOMETRY = 2  # of each step; also while the product is taken apart with no pose
    STATICS = 3  # of each step, in its pose
    ROBOT = 4  # of each step, once its subassemblies have their plans


@dataclass(frozen=True, eq=False)
class Subject:
    """What is being checked. In a search, `plan` has no steps yet."""

    plan: Plan
    scene: Scene
    statics: Statics
    deadline: Deadline
    pick_and_place: PickAndPlace | None = None  # in a search for a robot

    @cached_property
    def arms(self) -> Arms:
        from asap.robot.arms import Arms

        assert self.plan.cell is not None
        return Arms(self.plan.cell, self.scene) if self.pick_and_place is None else self.pick_and_place.arms


@dataclass(frozen=True, eq=False)
class Remedy:
    """Another try at a step, with more help."""

    cost: int
    trial: Trial


class Check:
    """One thing that has to be true of a plan. Most checks need only a `name` and `faults`."""

    name: ClassVar[str]
    tier: ClassVar[Tier] = Tier.GEOMETRY
    position: ClassVar[int] = 50  # within its tier
    since: ClassVar[int] = 1  # the first rule set that has it; plans that were stored before need not pass

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.plan = subject.plan
        self.scene = subject.scene

    def applies(self) -> bool:
        """Whether it has anything to say of such a plan."""
        return True

    def faults(self, step: Insertion) -> Iterator[Reason]:
        """All that is wrong with one step."""
        return iter(())

    def plan_faults(self) -> Iterator[PlanFault]:
        """All that is wrong with the finished plan. Override it for what no single step shows."""
        for index, step in enumerate(self.plan.steps):
            for reason in self.faults(Insertion.of(step, self.plan, self.scene)):
                yield PlanFault(index, reason)

    def screen(self, trial: Trial) -> Trial | Reason:
        """The search's question. Override it to work something out for the step, or where there is a quicker way."""
        return trial.keeping_lines(lambda each: next(self.faults(each.insertion), None))

    def remedy(self, trial: Trial, reason: Reason) -> Remedy | None:
        """What may still let the step pass, once `screen` has given this reason."""
        return None

    def fault(self, text: str, step: int | None = None, parts: Iterable[str] = ()) -> PlanFault:
        """A fault of this check, in the step of this index or else in the whole plan."""
        return PlanFault(step, Reason(self.name, text, list(parts)))


def checks_for(subject: Subject) -> list[Check]:
    """Those of this package that apply, cheapest first."""
    kinds = sorted(subclasses_in("asap.checks", Check), key=lambda kind: (kind.tier, kind.position, kind.name))
    checks = [kind(subject) for kind in kinds if kind.since <= subject.plan.rule_set]
    return [check for check in checks if check.applies()]
