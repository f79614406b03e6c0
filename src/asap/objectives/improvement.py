"""From a first plan to the best one that the budget allows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from asap.formats.cell_file import load_cell
from asap.learning.guides import Guides
from asap.model.options import Options
from asap.model.plan import Plan
from asap.objectives.effort import Effort
from asap.objectives.objective import Objective
from asap.objectives.optimiser import Optimiser, best_subassembly
from asap.objectives.quality import Quality
from asap.objectives.robust import Robust
from asap.objectives.seats import Seats
from asap.robot.graspability import Graspability
from asap.sequence.context import BudgetSpent, SearchContext, Site
from asap.sequence.nodes import Node
from asap.sequence.tree import DisassemblyTree

_ROBOT_EVALUATIONS = 40  # for each unit; one that plans arm motion takes a hundred times as long


def _objective(options: Options, context: SearchContext, plan: Plan, guides: Guides) -> Objective:
    scene = context.scene
    if options.objective == "effort":
        return Effort(scene, context.robot is not None)
    if options.objective == "robust":
        return Robust(scene, context.units, plan.friction, options.seed, context.deadline, guides.screen)
    grasps = Graspability(scene, plan.cell or load_cell(None), options.seed)
    return Quality(scene, Seats(scene), grasps, plan.friction, plan.joints, context.constraints.fixed)


class Improvement:
    """`found` holds ever better plans, so a run may be stopped at any moment."""

    def __init__(self, options: Options, context: SearchContext, first: Plan, guides: Guides) -> None:
        self.objective = objective = _objective(options, context, first, guides)
        self.found: list[Node] = []
        self.is_proven, self._started = False, context.evaluations
        self._may_spend_more = options.budget is None  # a second search gets a budget of its own
        units = len(context.units)
        spare = objective.budget(units) if context.robot is None else _ROBOT_EVALUATIONS * units
        self.context = replace(
            context,
            search=partial(best_subassembly, objective),
            subassemblies=context.subassemblies or objective.wants_subassemblies,
            budget=options.budget or context.evaluations + spare,
            built={},
        )

    def run(self, first: Node) -> None:
        self._search(first)
        if self.objective.search_again(self.found[-1] if self.found else None):
            self.context.built.clear()
            self.context.settled_early = False
            self.context.budget += (self.context.evaluations - self._started) * self._may_spend_more
            self._search(first)

    def _search(self, first: Node) -> None:
        tree, best = DisassemblyTree(self.context, self.context.scene.everything, Site()), self.found[-1:]
        try:
            for leaf in Optimiser(self.objective, tree).improvements(first, beating=next(iter(best), None)):
                self.found.append(leaf)
            self.is_proven = not self.context.settled_early and not self.objective.narrowed
        except BudgetSpent:
            pass
