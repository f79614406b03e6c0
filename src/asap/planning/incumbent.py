"""The best plan so far."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from asap.checks.verification import verify
from asap.core.deadline import Deadline
from asap.geometry.scene import Scene
from asap.model.plan import Failure, Plan, PlanFault, Status
from asap.model.torques import with_torques
from asap.planning.progress import Reporter
from asap.search.nodes import Node
from asap.search.steps import separations_left


class Incumbent:
    """`plan` is always fit to save, so a run may be stopped at any moment. It has steps only if they are verified."""

    def __init__(self, blank: Plan, deadline: Deadline, reporter: Reporter) -> None:
        self.plan = blank
        self.leaf: Node | None = None  # the last node of its branch
        self.searched: list[Plan] = []  # each plan of the search that was the best for a time
        self._deadline = deadline
        self._reporter = reporter
        self._fresh: Scene | None = None

    def describe(self, header: Plan, fresh: Scene | None) -> None:
        """Say what is known before there are steps. Plans are verified on `fresh`, which no search may see."""
        self.plan = header
        self._fresh = fresh

    def would_take(self, leaf: Node) -> bool:
        """Whether a full branch separates no less than the best plan."""
        return self.leaf is None or separations_left(leaf) <= separations_left(self.leaf)

    def offer(self, plan: Plan, leaf: Node) -> PlanFault | None:
        """Take the plan of a full branch, unless it fails the same check that users run. Returns its first fault."""
        with self._reporter.aside("checking"):
            fault = None if leaf is self.leaf else self.first_fault(plan)
            if fault is None:
                self.plan = with_torques(plan)
                self.leaf = leaf
                self.searched.append(plan)
        return fault

    def offer_revision(self, plan: Plan) -> PlanFault | None:
        """The same, for a plan whose steps have been changed since the search."""
        fault = self.first_fault(plan)
        if fault is None:
            self.plan = with_torques(plan)
        return fault

    def note_superseded(self, plans: Sequence[Plan]) -> None:
        """Plans that the search found before the best one. They have not been verified."""
        self.searched[-1:-1] = plans

    def assume(self, *notes: str) -> None:
        new = [note for note in notes if note not in self.plan.assumptions]
        self.plan = replace(self.plan, assumptions=[*self.plan.assumptions, *new])

    def give_up(self, status: Status, failure: Failure, evaluations: int = 0) -> None:
        """Say why there is no plan, unless there is one."""
        if not self.plan.steps:
            self.plan = replace(self.plan, status=status, failure=failure, evaluations=evaluations)

    def withdraw(self, status: Status, failure: Failure) -> None:
        """Drop a plan that is valid, but is not what the user asked for."""
        self.plan = replace(self.plan, status=status, failure=failure, steps=[], objective=None, fixtures=[])
        self.leaf = None

    def first_fault(self, plan: Plan) -> PlanFault | None:
        assert self._fresh is not None
        return next(verify(plan, self._fresh, self._deadline), None)
