"""The stages of planning, in their order and with their shares of the time: `asap.plan()`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from asap.core.deadline import Deadline
from asap.core.errors import Cause, Stopped, unknown_name
from asap.learning.guides import Guides
from asap.model.assembly import Assembly
from asap.model.cache import NO_CACHE, Cache
from asap.model.cell import WorkCell
from asap.model.options import Options
from asap.model.plan import Plan, StrPath
from asap.paths.ladder import Ladder
from asap.paths.prefetch import sweeping_ahead
from asap.planning.explain import Shortfall, not_assembled
from asap.planning.fitting import Fitting
from asap.planning.incumbent import Incumbent
from asap.planning.ordering import Ordering
from asap.planning.preparing import Prepared, blank_plan, describe_product
from asap.planning.problem import Problem
from asap.planning.progress import Progress, Reporter
from asap.planning.stage import Stage, is_beyond_skills
from asap.planning.taking_apart import TakingApart
from asap.search.context import SearchContext
from asap.search.nodes import Node
from asap.search.resting_poses import RestingPoses
from asap.search.strategies import SEARCHES
from asap.search.teardown import Teardown
from asap.search.tree import DisassemblyTree

if TYPE_CHECKING:  # a plan without a robot starts sooner without them
    from asap.robot.grasps import GraspSampler
    from asap.robot.ik import IkSolver

# Shares of the time left that a stage may use, so that those after it can still make a plan.
_STRAIGHT_SHARE, _FIRST_SEARCH_SHARE, _CLIMBING_SHARE, _LAST_SHARE = 0.6, 0.5, 0.7, 0.93

AnyStage = TypeVar("AnyStage", bound=Stage)


def plan(
    product: StrPath | Assembly,
    options: Options | None = None,
    *,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Plan:
    """Plan how to build a product.

    Args:
        product: The path of a CAD file, a folder of meshes or a project file; or an `Assembly`.
        options: What to plan for. By default, that is a person with two hands, under gravity.
        progress: Is called as `progress(stage, done, total)`, with a few words on the present stage, and a count
            of parts.
        cancelled: Is called often. Once it returns true, planning stops, as it does when `options.timeout` passes.

    Returns:
        The best plan that was found, also if planning was stopped. Finding no order is not an error, so look at
        the plan's `status`.

    Raises:
        InputError: The product cannot be read, or an option does not fit it.
    """
    options = options or Options()
    return Pipeline(options, Deadline(options.timeout, cancelled), progress).run(product)


def _opened_cache(folder: StrPath | None) -> AbstractContextManager[Cache]:
    if folder is None:
        return nullcontext(NO_CACHE)
    from asap.formats.cache_folder import opened_cache

    return opened_cache(folder)


class Pipeline:
    """One run of the planner. Making one raises `InputError` for options that would be wrong with any product."""

    def __init__(
        self,
        options: Options,
        deadline: Deadline,
        progress: Progress | None = None,
        sampler: GraspSampler | None = None,
        ik: IkSolver | None = None,
        cell: WorkCell | None = None,  # in place of the file that the options name
        previous: Plan | None = None,  # of an earlier revision, whose order and notes are kept
    ) -> None:
        if options.search not in SEARCHES:
            raise unknown_name("search", options.search, SEARCHES)
        self._guides = Guides(options)
        self._options = options
        self._deadline = deadline
        self._sampler = sampler
        self._ik = ik
        self._reporter = Reporter(progress)
        if not options.uses_robot:
            cell = None
        elif cell is None:
            from asap.cell_setup.loading import load_cell

            cell = load_cell(options.cell)
        self._incumbent = Incumbent(blank_plan(options, cell), deadline, self._reporter)
        self._ordering: type[Ordering] = Fitting if options.objective == "time" else Ordering  # under gravity
        self._stages: list[Stage] = []  # those that have begun
        self._previous = previous
        self._owes_order = False  # whether the best plan has yet to be put into the user's order

    @property
    def best(self) -> Plan:
        """It is always fit to save."""
        return self._incumbent.plan

    @property
    def leaf(self) -> Node | None:
        """The last node of the best plan."""
        return self._incumbent.leaf

    @property
    def tree(self) -> DisassemblyTree | None:
        """The last that was searched for an order."""
        return next((stage.tree for stage in reversed(self._stages) if isinstance(stage, Ordering)), None)

    def run(self, product: StrPath | Assembly) -> Plan:
        try:
            with _opened_cache(self._options.cache) as cache:
                self._reporter.begin("reading")
                self._solve_keeping(Problem(product, self._options, self._deadline, cache))
        except Stopped as stop:
            self.stop(stop.cause)
        return self.best

    def stop(self, cause: Cause) -> None:
        """Record that the run was cut short, and keep what had been found by then."""
        self._deadline.lift()
        stop = Shortfall.of_stop(cause, self._reporter.doing)
        if self._stages:
            self._stages[-1].cut_short(stop)
            self._warn_of_turns(self._stages[-1].problem)
        else:
            self._incumbent.give_up("timeout", stop.as_failure())
        if self._owes_order and self.best.steps and self._previous is None:
            self._incumbent.withdraw("timeout", stop.as_failure())
        elif self._owes_order and self.best.steps:
            self._incumbent.assume(f"The earlier order was not kept, since the run was cut short ({cause}).")

    def _solve_keeping(self, problem: Problem) -> None:
        """A fitter's plan is found freely and then reworked, so that an order changes no more of it than it has to."""
        blank, rules = self.best, problem.scene.assembly.rules
        if self._previous is None and not (rules.order or rules.subassemblies or rules.poses):
            return self._solve_anew(problem, replace(blank, guidance=rules.guidance))
        from asap.planning.rework.keeping import Keeping

        keeping, free = Keeping(problem, self._previous, blank.cell is not None), problem.constraints
        blank = replace(blank, guidance=keeping.guidance)
        is_searched = blank.cell is not None
        if not is_searched:
            self._owes_order = True
            self._solve_anew(problem, blank)
            self._stages.clear()
            self._reporter.begin("keeping the order")
            if (refusal := keeping.rework(self._incumbent)) is not None and keeping.is_binding:
                hint = "change `order` in the project file; for a new revision, --from OLD keeps it only where it holds"
                self._incumbent.withdraw("no_plan", refusal.as_failure(hint))
                is_searched = keeping.can_search
            self._owes_order = False
        if is_searched:
            refused, problem.constraints = self.best, keeping.constraints
            self._solve_anew(problem, blank)
            if self.best.status != "solved" and not keeping.is_binding:
                problem.constraints = free
                self._solve_anew(problem, blank)
            elif self.best.status != "solved" and refused.failure is not None:
                self._incumbent.withdraw("no_plan", refused.failure)
        if not keeping.is_binding:
            self._incumbent.assume(*keeping.departures(self.best))
        return None

    def _solve_anew(self, problem: Problem, blank: Plan) -> None:
        self._incumbent = Incumbent(blank, self._deadline, self._reporter)
        self._stages = []
        self._solve(problem)

    def _solve(self, problem: Problem) -> None:
        header = describe_product(problem, self._incumbent, self._reporter)
        if failure := not_assembled(problem):
            self._incumbent.give_up("no_plan", failure)
            return
        with sweeping_ahead(problem.scene, problem.options.jobs):
            prepared = self._prepared(problem, header)
            teardown = prepared.teardown(self._reporter)
            if problem.options.gravity:
                ordering: Ordering | None = self._order_under_gravity(prepared, teardown)
            else:
                ordering = self._order_without_gravity(prepared, teardown)
            self._refine(prepared, teardown, ordering)
        self._warn_of_turns(problem)

    def _prepared(self, problem: Problem, header: Plan) -> Prepared:
        scene = problem.scene
        options = problem.options
        fixed = problem.constraints.fixed
        stances = RestingPoses(scene, options.up, fixed)
        robot = None
        if header.cell is not None:
            from asap.skills.pick_and_place import PickAndPlace

            robot = PickAndPlace(scene, header, fixed, options.seed, self._deadline, self._sampler, self._ik)
            robot.require_room(stances.first(scene.everything))
        return Prepared(problem, header, self._guides, stances, Ladder(scene, self._deadline, options.seed), robot)

    def _begin(self, kind: type[AnyStage], prepared: Prepared, teardown: Teardown) -> AnyStage:
        stage = kind(prepared, teardown, self._incumbent, self._reporter)
        self._stages.append(stage)
        return stage

    def _order_without_gravity(self, prepared: Prepared, teardown: Teardown) -> Ordering | None:
        """The teardown's order is the plan. Only if that fails its check is there a search."""
        taking_apart = self._begin(TakingApart, prepared, teardown)
        with self._deadline.share(_LAST_SHARE):
            taking_apart.pull_straight()
        if teardown.stuck:
            with self._deadline.share(_LAST_SHARE):
                taking_apart.climb()
        taking_apart.offer()
        if self.leaf is not None or not taking_apart.has_begun:
            return None
        ordering = self._begin(Ordering, prepared, teardown)
        ordering.run()
        return ordering

    def _order_under_gravity(self, prepared: Prepared, teardown: Teardown) -> Ordering:
        taking_apart = self._begin(TakingApart, prepared, teardown)
        with self._deadline.share(_STRAIGHT_SHARE):
            taking_apart.pull_straight()
        if teardown.stuck:  # a thread or a simple bend is soon found, which saves ordering the product twice
            with self._deadline.share(_FIRST_SEARCH_SHARE):
                taking_apart.climb_briefly()
        if teardown.stuck:
            early = self._order_early(prepared, teardown) if taking_apart.has_begun else None
            separations = teardown.separations
            with self._deadline.share(_CLIMBING_SHARE):
                taking_apart.climb()
            if early is not None and teardown.separations == separations:
                if self.best.status == "partial":
                    early.settle(None, "no_plan")  # more is known now of what keeps its parts joined
                return early
        ordering = self._begin(self._ordering, prepared, teardown)
        ordering.run()
        return ordering

    def _order_early(self, prepared: Prepared, teardown: Teardown) -> Ordering | None:
        """Something to fall back on, before the slow rungs. Returns the stage if it ran to its end."""
        ordering = self._begin(self._ordering, prepared, teardown)
        with self._deadline.share(_FIRST_SEARCH_SHARE) as share:
            ordering.run()
        ordering.offer_unchecked()
        return None if share.cut else ordering

    def _refine(self, prepared: Prepared, teardown: Teardown, ordering: Ordering | None) -> None:
        """Look for a better plan by the objective, and then for fewer operator tasks."""
        if self.leaf is None:
            return
        if prepared.problem.options.improves and (ordering is None or ordering.has_full_branch):
            from asap.planning.improving import Improving

            improving = self._begin(Improving, prepared, teardown)
            with self._deadline.share(_LAST_SHARE):
                improving.run(self.leaf, prepared.search_context(teardown) if ordering is None else ordering.context)
            improving.offer()
        if prepared.robot is not None and ordering is not None and not is_beyond_skills(self.best):
            self._take_over(prepared, teardown, ordering.context)

    def _take_over(self, prepared: Prepared, teardown: Teardown, context: SearchContext) -> None:
        """Last, the arm's motion is made quicker."""
        from asap.planning.taking_over import TakingOver
        from asap.planning.using_tools import UsingTools

        assert self.best.cell is not None
        if any(step.arm for step in self.best.steps) or self.best.cell.settings.tools is None:
            self._begin(TakingOver, prepared, teardown).run(context)
        if self.best.cell.settings.tools is not None and self.best.operator_steps:
            self._begin(UsingTools, prepared, teardown).run(context)
        self._reporter.begin("shortening the arm's motion")
        self._incumbent.offer_revision(self._stages[-1].quickened(self.best))

    def _warn_of_turns(self, problem: Problem) -> None:
        if self.best.cell is not None and self.best.steps:
            from asap.robot.table_turns import turn_warnings

            self._incumbent.assume(*turn_warnings(self.best, problem.scene))
