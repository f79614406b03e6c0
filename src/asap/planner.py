"""Wires the checks into the search: `asap.plan()`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from asap.account import assumptions_of, not_assembled, not_separated, why_joined, with_settling
from asap.checks.check import Subject, checks_for
from asap.checks.verification import scene_of, verify
from asap.formats.cache_folder import opened_cache
from asap.formats.cell_file import load_cell
from asap.geometry.scene import Parts, Scene
from asap.learning.guides import Guides
from asap.model.assembly import Array, Assembly
from asap.model.cache import Cache
from asap.model.cell import WorkCell
from asap.model.deadline import Deadline
from asap.model.errors import Stopped, unknown_name
from asap.model.options import Options
from asap.model.plan import RULE_SET, Failure, Plan, PlanFault, Rating, Status, StrPath
from asap.paths.foresight import sweeping_ahead
from asap.paths.ladder import Ladder
from asap.physics.joints import find_joints, floating_joints
from asap.problem import Problem
from asap.sequence.context import BudgetSpent, SearchContext, Site, StepKey, step_key
from asap.sequence.failures import explain
from asap.sequence.nodes import Node
from asap.sequence.orders import ranked
from asap.sequence.search import SEARCHES, solutions, with_one_hand
from asap.sequence.stances import Stances
from asap.sequence.steps import arriving_joined, steps_of
from asap.sequence.teardown import Teardown
from asap.sequence.tree import DisassemblyTree

if TYPE_CHECKING:  # a plain plan starts sooner without them
    from asap.objectives.improvement import Improvement
    from asap.robot.grasps import GraspSampler
    from asap.robot.ik import IkSolver
    from asap.skills.pick_and_place import PickAndPlace

_RELIEVING = "planning pushes, turns and holds"
Progress = Callable[[str, int, int], None]  # the stage, and how many of how many parts it has done

_MOST_BODIES = 24  # round a fall, that the search solves to confirm it
_MOST_REJECTED = 20  # orders that fail their check, before the search gives up
_CLIMBING_WORK = 4e7  # on the higher rungs when there is no --timeout: about half a minute
# Shares of the time left that a stage may use, so that those after it can still make a plan.
_STRAIGHT_SHARE, _FIRST_SEARCH_SHARE, _CLIMBING_SHARE, _LAST_SHARE = 0.6, 0.5, 0.7, 0.93


def plan(
    product: StrPath | Assembly,
    options: Options | None = None,
    *,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Plan:
    """Plan how to build a product, given as a CAD file, a folder of meshes, a project file or an `Assembly`.

    Raises `InputError` for bad input. Any other outcome is a plan: see its `status`. When
    `options.timeout` passes or `cancelled()` turns true, the result is the best so far.
    """
    options = options or Options()
    return Planning(options, Deadline(options.timeout, cancelled), progress).run(product)


def _joined(leaf: Node) -> int:
    """How many separations a branch leaves undone."""
    return sum(len(group) - 1 for group in arriving_joined(leaf))


class Planning:
    """One run of the planner. `best` is always fit to save, so a run may be stopped at any moment."""

    def __init__(
        self,
        options: Options,
        deadline: Deadline,
        progress: Progress | None = None,
        sampler: GraspSampler | None = None,
        ik: IkSolver | None = None,
        cell: WorkCell | None = None,  # in place of the file that the options name
    ) -> None:
        if options.search not in SEARCHES:
            raise unknown_name("search", options.search, SEARCHES)
        self._guides = Guides(options)
        self._options, self._deadline, self._sampler, self._ik = options, deadline, sampler, ik
        self._progress = progress or (lambda stage, done, total: None)
        self._stage = "reading"
        self._problem: Problem
        self._fresh: Scene  # for the check of a plan; the search never sees it
        self._teardown: Teardown | None = None
        self._tree: DisassemblyTree | None = None
        self._robot: PickAndPlace | None = None
        self._plain: list[Plan] = []  # with a robot: each that was the best for a time
        self._leaf: Node | None = None
        self._unchecked: list[Node] = []  # full branches, each better than the one before
        self._improvement: Improvement | None = None
        self.best = Plan(
            status="timeout",
            gravity=options.gravity,
            hands=options.hands,
            tolerance=0.0,
            steps=[],
            base=options.base,
            rule_set=RULE_SET,
            assembly=Assembly(()),
            cell=(cell or load_cell(options.cell)) if options.uses_robot else None,
        )

    @property
    def tree(self) -> DisassemblyTree | None:
        """The last that was searched under gravity."""
        return self._tree

    @property
    def leaf(self) -> Node | None:
        """The last node of the best plan."""
        return self._leaf

    def run(self, product: StrPath | Assembly) -> Plan:
        try:
            with opened_cache(self._options.cache) as cache:
                self._run(product, cache)
        except Stopped as stop:
            self.stop(str(stop))
        return self.best

    def stop(self, cause: str) -> None:
        """Record that the run was cut short, and keep what had come apart by then."""
        self._deadline.lift()
        if self._robot is not None or self._options.objective != "first":
            self._accept_unchecked()
        if self.best.status == "solved" or self._improvement is not None or self._stage == _RELIEVING:
            self._accept_improvement()
            aim = "fewer operator steps" if self._options.objective == "first" else "a better plan"
            note = f"The search for {aim} was cut short ({cause})."
            self.best = replace(self.best, assumptions=[*self.best.assumptions, note])
            return
        self._settle(
            f"{cause} while {self._stage}", ["--timeout gives it longer"] * (cause == "out of time"), "timeout"
        )

    def _enter(self, stage: str, done: int = 0) -> None:
        self._stage = stage
        self._progress(stage, done, len(self.best.assembly.parts))

    def _ranked(self, units: Sequence[Parts], world_from_assembly: Array | None = None) -> list[Parts]:
        return ranked(self._guides.order, self._problem.scene, self._options.seed, units, world_from_assembly)

    def _prepare(self, product: StrPath | Assembly, cache: Cache) -> list[Parts]:
        """Read the product and find its contacts. Returns the units: parts, and groups that are never taken apart."""
        self._enter("reading")
        self._problem = problem = Problem(product, self._options, self._deadline, cache)
        scene, options = problem.scene, problem.options
        self._options = options
        self.best = replace(
            self.best,
            assembly=scene.assembly,
            tolerance=scene.tolerance,
            local_tolerance=scene.local_tolerance,
            assumptions=[*scene.assumptions],
            friction=float(options.friction),
            density=float(options.density),
            masses=problem.masses,
            fixed=[name for name in problem.fixed if name != options.base],
            before=list(scene.assembly.rules.before),
            stability=options.stability,
        )
        self._fresh = scene_of(self.best, scene.solids)
        self._enter("finding contacts")
        scene.prepare(options.jobs, self._deadline)
        vouched = [pair for pair in scene.near_pairs if frozenset(pair) in problem.allowed_overlaps]
        self.best = replace(self.best, overlaps=[(scene.names[a], scene.names[b]) for a, b in vouched])
        if options.gravity:
            joints = find_joints(scene, options)
            joints += floating_joints(scene, options, joints, [*problem.declared, problem.constraints.fixed])
            self.best = replace(self.best, joints=joints)
            self._fresh.prepare(options.jobs, self._deadline)  # now, so that little is left to do after the deadline
        return problem.units

    def _run(self, product: StrPath | Assembly, cache: Cache) -> None:
        units = self._prepare(product, cache)
        if failure := not_assembled(self._problem):
            self.best = replace(self.best, status="no_plan", failure=failure)
            return
        with sweeping_ahead(self._problem.scene, self._options.jobs):
            self._plan(units)

    def _plan(self, units: list[Parts]) -> None:
        problem, options, deadline = self._problem, self._options, self._deadline
        scene, arm = problem.scene, None
        stances, ladder = Stances(scene, options.up, problem.constraints.fixed), Ladder(scene, deadline, options.seed)
        if self.best.cell is not None:
            from asap.skills.pick_and_place import PickAndPlace

            self._robot = arm = PickAndPlace(
                scene, self.best, problem.constraints.fixed, options.seed, deadline, self._sampler, self._ik
            )
            arm.require_room(stances.first(scene.everything))
        self._teardown = teardown = Teardown(
            scene,
            ladder,
            units,
            problem.constraints,
            self._ranked,
            lambda done: self._enter(self._stage, done),
            checks_for(Subject(self.best, scene, problem.statics([], []), deadline)),
        )

        def context() -> SearchContext:
            units = teardown.units
            statics = problem.statics(self.best.joints, units, _MOST_BODIES)
            return SearchContext(
                scene=scene,
                ladder=ladder,
                statics=statics,
                stances=stances if options.gravity else None,
                robot=arm,
                checks=checks_for(Subject(self.best, scene, statics, deadline, arm)),
                constraints=problem.constraints,
                units=units,
                ranked=self._ranked,
                hands=options.hands,
                hard_ways=[*teardown.hard_ways],
                subassemblies=teardown.needs_subassemblies,
                search=SEARCHES[options.search],
                deadline=deadline,
            )

        self._enter("finding paths")
        with deadline.share(_STRAIGHT_SHARE if options.gravity else _LAST_SHARE):
            teardown.pull_straight()
        searched = -1
        if teardown.stuck:
            if options.gravity and (teardown.separations or teardown.knows_what_locks):
                # Something to fall back on, before the slow rungs.
                with deadline.share(_FIRST_SEARCH_SHARE) as stage:
                    self._search(context())
                self._accept_unchecked()
                searched = -1 if stage.cut else teardown.separations
            self._enter("trying turns and bent paths", teardown.separations)
            share = _CLIMBING_SHARE if options.gravity else _LAST_SHARE
            with deadline.share(share), ladder.searches.helped(options.jobs):
                teardown.climb(_CLIMBING_WORK if options.timeout is None else math.inf)
        if not options.gravity:
            self._settle(None, [], "timeout")
            if self._leaf is None and any(self._fallbacks()):  # it failed its check
                self._search(context())
        elif searched != teardown.separations:
            self._search(context())
        elif self.best.status == "partial":
            self._settle(None, [], "no_plan")
        if options.objective != "first" and self._leaf is not None and not (self._tree and self._tree.deepest.parts):
            self._improve(self._leaf, context() if self._tree is None else self._tree.context)
        self._relieve()
        if self._robot is not None and self.best.steps:
            from asap.robot.table_turns import turn_warnings

            self.best = replace(self.best, assumptions=self.best.assumptions + turn_warnings(self.best, scene))

    def _relieve(self) -> None:
        """Let the arms do what they can of the operator's tasks. A plan with more of them may end with fewer."""
        if self._robot is None or self._tree is None or not self._plain:
            return
        from asap.objectives.effort import rescored
        from asap.robot.relief import better_plans
        from asap.robot.workshop import Workshop

        self._enter(_RELIEVING)
        shop = Workshop(self.best, self._robot, self._tree.context.statics, self._options.seed, self._deadline)
        rivals = self._rivals(self._tree.context) if self._options.objective == "first" else ()
        for plan in better_plans(shop, rivals, lambda plan: self._first_fault(plan) is None):
            self.best = rescored(plan)

    def _first_fault(self, plan: Plan) -> PlanFault | None:
        return next(verify(plan, self._fresh, self._deadline), None)

    def _rivals(self, context: SearchContext) -> Iterator[Plan]:
        """The earlier plans; and one with no holds, since a part that is placed by hand may be one to push home."""
        plain, scene = self._plain[-1], self._problem.scene
        yield from (plan for plan in self._plain[-2::-1] if plan.preassembled == plain.preassembled)
        leaf = with_one_hand(context) if any(step.held for step in self.best.steps) else None
        if leaf is not None and [scene.named(group) for group in arriving_joined(leaf)] == plain.preassembled:
            notes = assumptions_of(self._problem, plain, leaf, context.statics)
            rival = replace(plain, steps=steps_of(leaf, scene, True, None), assumptions=notes)
            yield with_settling(rival, scene, context.statics)

    def _improve(self, first: Node, context: SearchContext) -> None:
        from asap.objectives.improvement import Improvement

        self._enter("looking for a better plan")
        self._improvement = improvement = Improvement(self._options, context, self.best, self._guides)
        with self._deadline.share(_LAST_SHARE):
            improvement.run(first)
        self._accept_improvement()

    def _accept_improvement(self) -> None:
        """Take the best that passes the check. The others are checked only if it does not."""
        improvement = self._improvement
        for leaf in reversed(improvement.found if improvement and self.best.objective is None else []):
            if self._accept(leaf, None, []):
                return
        if improvement is not None and self.best.objective is None:
            note = f"No plan was scored by {self._options.objective}, so this is the first one found."
            self.best = replace(self.best, assumptions=list(dict.fromkeys([*self.best.assumptions, note])))

    def _search(self, context: SearchContext) -> None:
        """Search until an order passes its check. Each that fails rules out the step at fault."""
        options, count = self._options, len(context.scene.everything)
        budget = options.budget or 2000 + 5 * count**2
        while True:
            self._enter("searching")
            self._tree = tree = DisassemblyTree(
                context,
                context.scene.everything,
                Site(),
                lambda node: self._enter("searching", count - len(node.parts)),
            )
            try:
                for leaf in solutions(tree, budget, improve=context.robot is not None):
                    if not self._unchecked or _joined(leaf) <= _joined(self._unchecked[-1]):
                        self._unchecked.append(leaf)
                summary, hints = f"no order stands with {options.hands} hand{'s' * (options.hands > 1)}", []
            except BudgetSpent:
                summary = f"no order was found in {budget} evaluations"
                hints = [f"--budget {4 * budget} searches longer; --search and --order search differently"]
            rejected = len(context.rejected)
            if self._accept_unchecked():
                return
            if tree.deepest.parts and not context.doglegs and context.evaluations < budget:
                self._settle(summary, hints, "no_plan")  # in case the wider search runs out of time
                context.doglegs = True
            elif tree.deepest.parts or not rejected < len(context.rejected) < _MOST_REJECTED:
                break
            context.built.clear()  # a subassembly's plan may have the step
        if context.rejected:
            summary = f"each order that was found fails its check, the last at {[*context.rejected.values()][-1]}"
            hints = ["another --seed, --order or --search may pass; please report this product"]
        self._settle(summary, hints, "no_plan")

    def _accept_unchecked(self) -> bool:
        """Take the best of the search's branches that passes the check. Those that it supersedes need none."""
        while self._unchecked and self._tree is not None:
            if self._accept(self._unchecked[-1], None, [], self._tree.context.rejected):
                superseded, self._unchecked = self._unchecked[:-1], []
                self._plain[-1:-1] = [self._candidate(leaf, None, []) for leaf in superseded]
                return True
            self._unchecked.pop()
        return False

    def _settle(self, summary: str | None, hints: list[str], otherwise: Status) -> None:
        """Make the most of an unfinished search: a partial plan if there is one, or else the status `otherwise`."""
        tree = self._tree
        if any(self._accept(leaf, summary, hints) for leaf in self._fallbacks()) or self.best.steps:
            return
        summary = summary or f"out of time while {self._stage}"
        failure = Failure(summary=summary, hints=hints)
        if tree is not None:
            failure = explain(self._problem.scene, self._options, summary, tree.deepest.reasons, [], hints)
        self.best = replace(self.best, status=otherwise, failure=failure, evaluations=self._evaluations)

    def _fallbacks(self) -> Iterator[Node]:
        """Full branches, the one that separates most first."""
        teardown, tree = self._teardown, self._tree
        if tree is not None:
            yield from self._unchecked[::-1]
            if self._leaf is not None and not tree.deepest.parts:
                yield self._leaf
            yield from tree.shortenings()
        elif teardown is not None and not self._options.gravity:
            has_begun = teardown.separations or teardown.knows_what_locks or not teardown.stuck
            yield from [teardown.leaf()] if has_begun else []

    @property
    def _evaluations(self) -> int:
        searcher = self._improvement or self._tree
        return 0 if searcher is None else searcher.context.evaluations

    def _accept(
        self, leaf: Node, summary: str | None, hints: list[str], rejected: dict[StepKey, PlanFault] | None = None
    ) -> bool:
        """Make a full branch the best plan, if it separates no less and passes the same check that users run.

        If it fails, the step at fault is added to `rejected`.
        """
        count, stage = len(self.best.assembly.parts), self._stage
        if self.best.steps and _joined(leaf) > sum(len(g) - 1 for g in self.best.preassembled):
            return False
        self._enter("checking", count)
        candidate, is_checked = self._candidate(leaf, summary, hints), leaf is self._leaf
        if (fault := None if is_checked else self._first_fault(candidate)) is None:
            self.best, self._leaf = candidate, leaf
            self._plain.append(candidate)
        elif rejected is not None:
            removal = leaf.all_removals(subassemblies_first=candidate.cell is None)[fault.step or 0]
            rejected[step_key(removal.way, removal.world_from_assembly)] = fault
        self._enter(stage, count)
        return fault is None

    def _candidate(self, leaf: Node, summary: str | None, hints: list[str]) -> Plan:
        assert self._teardown is not None
        scene, left, better, rating = self._problem.scene, not_separated(self._problem, leaf), self._improvement, None
        steps = steps_of(leaf, scene, self.best.cell is not None, better.objective.scores if better else None)
        if better is not None:
            scores, proven = better.objective.total([step.scores for step in steps]), better.is_proven
            rating = Rating(name=self._options.objective, scores=scores, proven=proven and leaf is better.found[-1])
        candidate = replace(
            self.best,
            status="partial" if left else "solved",
            steps=steps,
            objective=rating,
            preassembled=[scene.named(group) for group in arriving_joined(leaf)],
            failure=why_joined(self._problem, self._teardown, leaf, summary, hints) if left else None,
            evaluations=self._evaluations,
        )
        statics = None if self._tree is None else self._tree.context.statics
        candidate = replace(candidate, assumptions=assumptions_of(self._problem, candidate, leaf, statics))
        return with_settling(candidate, scene, statics)
