"""The stage that looks for the order which a fitter would choose: `--objective time`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from asap.core.transforms import from_pose
from asap.geometry.scene import Parts
from asap.model.plan import Plan
from asap.model.tooling import Tooling
from asap.planning.explain import Shortfall
from asap.planning.ordering import Ordering
from asap.recognition.snug_fits import snug_joints
from asap.search.context import BudgetSpent, BuildLocation, SearchContext
from asap.search.fitting.habits import Habits
from asap.search.fitting.stances import InTheVice, OnTheBench, is_square
from asap.search.fitting.timing import seconds_of
from asap.search.nodes import Node
from asap.search.steps import StepScores, separations_left
from asap.search.tree import DisassemblyTree

if TYPE_CHECKING:  # a plan without a robot starts sooner without it
    from asap.skills.pick_and_place import PickAndPlace

# Evaluations for each unit: to find a first order, and to better it from another pose.
_FIRST_EVALUATIONS, _FURTHER_EVALUATIONS = 25, 6
_FURTHER_POSES = 2
_BRIEF_STATICS = 1.5e5  # to better a plan that stands, with no --timeout: about a second
_MAIN_PARTS = 2  # that are tried in the vice
_MOST_TO_GROUP = 80  # units among which groups to carry are sought; the work grows with their cube


class Fitting(Ordering):
    """A fastened product is searched by a fitter's habits first. Any other, only if its plain order is awkward."""

    _found: list[tuple[Plan, Node]]  # and not yet offered
    _to_beat: Plan | None = None
    _most_statics = math.inf
    _robot: PickAndPlace | None = None  # of a cell with tools, which the search does not ask

    def cut_short(self, stop: Shortfall) -> None:
        self._offer_quickest()
        super().cut_short(stop)

    def run(self) -> None:
        self._found = []
        if self.prepared.robot is not None:
            return None if self._fit_for_tools() else super().run()
        is_fastened = bool(self.problem.precedence.axes)
        if is_fastened and ((not self._has_unborne_screws() and self._fit()) or self._fit_snugly()):
            return None
        if not self._plain_order_stands():
            if not is_fastened and not self._fit():
                self._fit_snugly()
        elif not is_fastened and self._is_awkward(self.incumbent.plan):
            self._fit(to_beat=self.incumbent.plan)
        return None

    @cached_property
    def context(self) -> SearchContext:
        context = self.prepared.search_context(self.teardown)
        return (
            self._with_habits(context, self._main_parts[0])
            if context.robot and self.problem.precedence.axes
            else context
        )

    @cached_property
    def _main_parts(self) -> list[int]:
        """Large parts that much else is fastened to, the likeliest first."""
        scene, precedence, fixed = self.problem.scene, self.problem.precedence, self.problem.constraints.fixed
        bearing = Counter(closing.mate for closing in precedence.closings.values())
        bearing.update(first for first, second in precedence.before if second in precedence.seated)
        passed = Counter(first for first, _ in precedence.before)
        late = {second for _, second in (*precedence.before, *self.problem.constraints.before)}

        def weight(part: int) -> float:
            links = 1 + 2 * bearing[part] + passed[part] + len(scene.neighbours[part])
            return round(math.log(links * scene.solids[part].diagonal * scene.solids[part].bulk.volume ** (1 / 6)), 6)

        parts = fixed or scene.everything - precedence.fasteners.keys() - late or scene.everything
        return sorted(sorted(parts), key=weight, reverse=True)[:_MAIN_PARTS]

    @property
    def _tools(self) -> Tooling | None:
        cell = self.prepared.header.cell
        return None if cell is None else cell.settings.tools

    def _fit_for_tools(self) -> bool:
        """With a screwdriver, the order is a fitter's, in the vice. Which tool does each step is settled afterwards."""
        with_robot = self.prepared
        self._robot = with_robot.robot
        if self._tools is None or self._tools.screwdriver is None or not self.problem.precedence.axes:
            return False
        self.prepared = replace(with_robot, robot=None)
        try:
            return self._fit() or self._fit_snugly() or self.incumbent.leaf is not None
        finally:
            self.prepared = with_robot

    def plan_of(
        self,
        leaf: Node,
        context: SearchContext | None,
        shortfall: Shortfall | None = None,
        scores: StepScores | None = None,
    ) -> Plan:
        plan = super().plan_of(leaf, context, shortfall, scores)
        if self._robot is None or (context is not None and context.robot is not None):
            return plan
        from asap.skills.sites import spread_out

        return spread_out(plan, self._robot)

    def _has_unborne_screws(self) -> bool:
        """Whether screws that nothing bears come from opposite sides, so that no pose keeps them all in."""
        precedence = self.problem.precedence
        borne = {*precedence.closings, *(closing.mate for closing in precedence.closings.values())}
        screws = [screw for pattern in precedence.patterns for screw in pattern.screws if screw not in borne]
        axes = np.array([precedence.axes[screw] for screw in screws])
        return len(screws) > 2 and bool((axes @ axes.T).min() < -0.9)

    def _is_awkward(self, plan: Plan) -> bool:
        return self._leans(plan) or (self.incumbent.leaf is not None and self.incumbent.leaf.help > 1)

    def _fit(self, to_beat: Plan | None = None) -> bool:
        """Whether a whole plan was taken."""
        self.reporter.begin("searching")
        may_clamp = self.options.vice and not self.problem.constraints.fixed
        prefers_bench = not may_clamp or not self.options.leaves_hands_open
        self._found, self._to_beat = [], to_beat
        is_brief = to_beat is not None and self.options.timeout is None and self.options.budget is None
        self._most_statics = self.problem.scene.statics_work + _BRIEF_STATICS if is_brief else math.inf
        bench = self._on_the_bench()
        if self._tools is not None:  # only the vice bears a screwdriver's torque
            for part in self._main_parts if may_clamp else ():
                if self._lacks_an_order():
                    self._search_poses(self._in_the_vice(part), math.inf)
            if self._lacks_an_order():
                self._search_poses(bench, math.inf)
            return self._offer_quickest()
        self._search_poses(bench, 0, from_above_only=not prefers_bench and bool(self.problem.precedence.patterns))
        if prefers_bench and not self._found:
            self._search_poses(bench, math.inf)
        if may_clamp and self._lacks_an_order() and not (prefers_bench and to_beat):
            if prefers_bench and self.problem.precedence.axes and self._plain_order_stands():
                return True
            for part in self._main_parts:
                if self._lacks_an_order():
                    self._search_poses(self._in_the_vice(part), math.inf)
        return self._offer_quickest()

    def _lacks_an_order(self) -> bool:
        return all(self._is_short(leaf) for _, leaf in self._found)

    def _offer_quickest(self) -> bool:
        rival = self._to_beat
        self._found.sort(key=lambda each: (separations_left(each[1]), seconds_of(each[0])))
        for plan, leaf in self._found:
            is_better = rival is None or seconds_of(plan) < seconds_of(rival) or self._leans(rival)
            if is_better and self.incumbent.would_take(leaf) and self.incumbent.offer(plan, leaf) is None:
                self._found = []
                return not self._is_short(leaf)
        self._found = []
        return False

    def _fit_snugly(self) -> bool:
        """Once more, with exact fits taken to hold."""
        strict, header = self.prepared, self.prepared.header
        if not (snug := snug_joints(self.problem.scene, self.options, header.joints, self.problem.precedence)):
            return False
        self.prepared = replace(strict, header=replace(header, joints=[*header.joints, *snug]))
        try:
            return self._fit()
        finally:
            self.prepared = strict

    def _plain_order_stands(self) -> bool:
        """It is searched for only once, and only with the joints that were found."""
        if self.tree is None and not any(joint.kind == "snug" for joint in self.prepared.header.joints):
            super().run()
        return self.has_full_branch and self.incumbent.leaf is not None and not self._is_short(self.incumbent.leaf)

    def _is_short(self, leaf: Node) -> bool:
        """Whether it leaves parts joined that can be parted."""
        return separations_left(leaf) > sum(len(unit) - 1 for unit in self.teardown.units)

    def _leans(self, plan: Plan) -> bool:
        scene = self.problem.scene
        stands = ((scene.indices(step.onto or step.moved), from_pose(step.pose)[2, :3]) for step in plan.steps)
        return not all(is_square(scene, parts, up) for parts, up in stands)

    def _search_poses(self, context: SearchContext, allowance: float, from_above_only: bool = False) -> None:
        """From poses in which the product may end, for orders that need less and less help."""
        everything, units = context.scene.everything, len(context.units)
        tree = DisassemblyTree(
            context, everything, BuildLocation(), lambda n: self.reporter.advance(len(everything - n.parts))
        )
        poses = sorted(tree.first_poses(), key=lambda pose: 0 if pose is None else -self._from_above(pose[2, :3]))
        if from_above_only:  # plates do stand on their edges, but a fitter would sooner take the vice
            poses = [pose for pose in poses if pose is not None and self._from_above(pose[2, :3]) > 0]
        further, most = _FURTHER_POSES, self.options.budget or 2 * _FIRST_EVALUATIONS * units
        for pose in filter(self._keeps_screws_in, poses):
            share = _FIRST_EVALUATIONS if allowance == math.inf else _FURTHER_EVALUATIONS
            context.budget = min(most, context.evaluations + share * units)
            try:
                leaf = context.search(tree, Node(everything, pose), allowance)
            except BudgetSpent:
                leaf = None
            further -= allowance == 0 or any(not any(step.cautions for step in plan.steps) for plan, _ in self._found)
            if leaf is not None:
                self._found.append((self.plan_of(leaf, context), leaf))
                allowance = allowance if self._is_short(leaf) else leaf.help - 1
            if allowance < 0 or further < 0:
                return

    def _keeps_screws_in(self, pose: np.ndarray | None) -> bool:
        """False where more loose screws hang head down than there are hands. Statics takes long to find the same."""
        if pose is None:
            return True
        scene, precedence = self.problem.scene, self.problem.precedence
        held = {name for joint in self.prepared.header.joints for name in joint.parts}
        screws = [
            screw for pattern in precedence.patterns for screw in pattern.screws if scene.names[screw] not in held
        ]
        return sum(precedence.axes[screw] @ pose[2, :3] < -0.9 for screw in screws) < self.options.hands

    def _from_above(self, up: np.ndarray) -> int:
        """How many more screws go in from above than from below."""
        precedence = self.problem.precedence
        return sum(round(precedence.axes[screw] @ up) for pattern in precedence.patterns for screw in pattern.screws)

    def _on_the_bench(self) -> SearchContext:
        problem, main = self.problem, self._main_parts[0]
        context = self._with_habits(self.prepared.search_context(self.teardown, wary=True), main)
        stances = OnTheBench(problem.scene, self.options.up, problem.constraints.fixed, self._unit_of(main))
        return replace(context, stances=stances)

    def _in_the_vice(self, part: int) -> SearchContext:
        clamped = frozenset([part])
        context = self._with_habits(self.prepared.search_context(self.teardown, clamped, wary=True), part)
        height = None if self._tools is None else self._tools.vice_height
        stances = InTheVice(self.problem.scene, self.options.up, part, self.problem.precedence.axes, height)
        return replace(context, stances=stances, constraints=replace(context.constraints, fixed=clamped, base=part))

    def _with_habits(self, context: SearchContext, main: int) -> SearchContext:
        habits = Habits(
            context.scene,
            self.problem.precedence,
            context.units,
            main,
            context.ladder.straight,
            self._tools is not None,
        )

        def ranked(units: Sequence[Parts], pose: np.ndarray | None) -> list[Parts]:
            return habits.ranked(units, self.prepared.ranked(units, pose))

        # Without joints, a subassembly is a heap of loose parts, and carrying it only hides the need for a hand.
        can_carry = bool(self.prepared.header.joints) and not context.robot and len(context.units) <= _MOST_TO_GROUP
        subassemblies = context.subassemblies or can_carry
        return replace(
            context, habits=habits, ranked=ranked, subassemblies=subassemblies, most_statics=self._most_statics
        )

    def _unit_of(self, part: int) -> Parts:
        return next(unit for unit in self.teardown.units if part in unit)
