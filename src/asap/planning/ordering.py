"""The stage that searches for an order which passes all checks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from asap.model.plan import PlanFault, Status
from asap.planning.explain import Shortfall
from asap.planning.stage import Stage
from asap.search.context import BudgetSpent, BuildLocation, SearchContext, step_key
from asap.search.failures import explain
from asap.search.nodes import Node
from asap.search.steps import separations_left
from asap.search.strategies import solutions
from asap.search.tree import DisassemblyTree

_MOST_REJECTED = 20  # orders that fail their check, before the search gives up


class Ordering(Stage):
    tree: DisassemblyTree | None = None  # the last that was searched
    _unchecked: tuple[Node, ...] = ()  # full branches, each better than the one before

    @cached_property
    def context(self) -> SearchContext:
        return self.prepared.search_context(self.teardown)

    @property
    def has_full_branch(self) -> bool:
        return self.tree is not None and not self.tree.deepest.parts

    def run(self) -> None:
        """Search until an order passes its check. Each that fails rules out the step at fault."""
        context = self.context
        budget = self.options.budget or 2000 + 5 * len(context.scene.everything) ** 2
        while True:
            rejected = len(context.rejected)
            shortfall = self._search(budget)
            if self.offer_unchecked():
                return
            if self.has_full_branch:
                if not rejected < len(context.rejected) < _MOST_REJECTED:
                    break
            elif context.doglegs or context.evaluations >= budget:
                break
            else:
                self.settle(shortfall, "no_plan")  # in case the wider search runs out of time
                context.doglegs = True
            context.built.clear()  # a subassembly's plan may have the step
        if context.rejected:
            last = [*context.rejected.values()][-1]
            shortfall = Shortfall(
                f"each order that was found fails its check, the last at {last}",
                ["another --seed, --order or --search may pass; please report this product"],
            )
        self.settle(shortfall, "no_plan")

    def offer_unchecked(self) -> bool:
        """Whether one of the search's branches is taken. Those that it supersedes need no check."""
        while self._unchecked:
            *superseded, leaf = self._unchecked
            if self.incumbent.would_take(leaf):
                fault = self.incumbent.offer(self.plan_of(leaf, self.context), leaf)
                if fault is None:
                    self._unchecked = ()
                    self.incumbent.note_superseded([self.plan_of(each, self.context) for each in superseded])
                    return True
                self._reject(leaf, fault)
            self._unchecked = tuple(superseded)
        return False

    def settle(self, shortfall: Shortfall | None, otherwise: Status) -> None:
        """Make the most of an unfinished search: a partial plan if there is one, or else the status `otherwise`."""
        for leaf in filter(self.incumbent.would_take, self._fallbacks()):
            if self.incumbent.offer(self.plan_of(leaf, self.context, shortfall), leaf) is None:
                return
        if shortfall is not None:
            reasons = {} if self.tree is None else self.tree.deepest.reasons
            failure = explain(self.problem.scene, self.options, shortfall.as_failure(), reasons)
            self.incumbent.give_up(otherwise, failure, self.context.evaluations)

    def cut_short(self, stop: Shortfall) -> None:
        if self.prepared.robot is not None or self.options.improves:
            self.offer_unchecked()
        if self.incumbent.plan.status == "solved":
            self.note_cut_short(stop)
        else:
            self.settle(stop, "timeout")

    def _search(self, budget: int) -> Shortfall:
        """Collects full branches. Returns what to say if none of them will do."""
        everything = self.context.scene.everything
        self.reporter.begin("searching")
        self.tree = DisassemblyTree(
            self.context,
            everything,
            BuildLocation(),
            lambda node: self.reporter.advance(len(everything) - len(node.parts)),
        )
        try:
            for leaf in solutions(self.tree, budget, improve=self.context.robot is not None):
                if not self._unchecked or separations_left(leaf) <= separations_left(self._unchecked[-1]):
                    self._unchecked += (leaf,)
        except BudgetSpent:
            hint = f"--budget {4 * budget} searches longer; --search and --order search differently"
            return Shortfall(f"no order was found in {budget} evaluations", [hint])
        hands = "1 hand" if self.options.hands == 1 else f"{self.options.hands} hands"
        hint = "--timeout 300 simulates more of the states that statics cannot settle; these were taken to fall"
        return Shortfall(f"no order stands with {hands}", [hint] if self.context.statics.has_stopped_simulating else [])

    def _reject(self, leaf: Node, fault: PlanFault) -> None:
        removal = leaf.all_removals(subassemblies_first=self.prepared.robot is None)[fault.step or 0]
        self.context.rejected[step_key(removal.way, removal.world_from_assembly)] = fault

    def _fallbacks(self) -> Iterator[Node]:
        """Full branches, the one that separates most first."""
        yield from reversed(self._unchecked)
        if self.incumbent.leaf is not None and self.has_full_branch:
            yield self.incumbent.leaf
        if self.tree is not None:
            yield from self.tree.shortenings()
