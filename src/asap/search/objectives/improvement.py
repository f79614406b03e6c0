"""From a first plan to the best one that the budget allows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from asap.search.context import BudgetSpent, BuildLocation, SearchContext
from asap.search.nodes import Node
from asap.search.objectives.objective import Objective
from asap.search.objectives.optimiser import Optimiser, best_subassembly
from asap.search.tree import DisassemblyTree

_ROBOT_EVALUATIONS = 40  # for each unit; one that plans arm motion takes a hundred times as long


class Improvement:
    """`found` holds ever better plans, so a run may be stopped at any moment."""

    def __init__(self, objective: Objective, context: SearchContext, budget: int | None) -> None:
        """`budget` is the user's, for all searches together."""
        self.objective = objective
        self.found: list[Node] = []
        self.is_proven = False
        self._started = context.evaluations
        self._may_spend_more = budget is None  # a second search gets a budget of its own
        units = len(context.units)
        spare = objective.budget(units) if context.robot is None else _ROBOT_EVALUATIONS * units
        self.context = replace(
            context,
            search=partial(best_subassembly, objective),
            subassemblies=context.subassemblies or objective.wants_subassemblies,
            budget=budget or context.evaluations + spare,
            built={},
        )

    def run(self, first: Node) -> None:
        self._search(first)
        if self.objective.search_again(self.found[-1] if self.found else None):
            self.context.built.clear()
            self.context.settled_early = False
            if self._may_spend_more:
                self.context.budget += self.context.evaluations - self._started
            self._search(first)

    def _search(self, first: Node) -> None:
        tree = DisassemblyTree(self.context, self.context.scene.everything, BuildLocation())
        best = self.found[-1:]
        try:
            for leaf in Optimiser(self.objective, tree).improvements(first, beating=next(iter(best), None)):
                self.found.append(leaf)
            self.is_proven = not self.context.settled_early and not self.objective.narrowed
        except BudgetSpent:
            pass
