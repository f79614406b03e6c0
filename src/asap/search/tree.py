"""The disassembly tree, and the lazy chain of checks that grows it."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from asap.checks.carry import handles_of
from asap.checks.check import HOLDING, Tier
from asap.checks.trial import Trial
from asap.core.arrays import Array
from asap.geometry.scene import Parts
from asap.model.plan import Reason
from asap.paths.doglegs import dogleg
from asap.paths.separations import Separation, line_out
from asap.search.context import BudgetSpent, BuildLocation, Guide, SearchContext, step_key
from asap.search.fitting.habits import Objection
from asap.search.fitting.stances import OnTheBench
from asap.search.nodes import Node, Removal

# How near to success a reason shows a step to have come. That of any other check is between table and stability.
_NEARNESS = {"path": 0, "table": 1, "stability": 3, "grasp": 4, "arm": 5}
# Siblings are tried in order of what they ask of a person. The checks' remedies add to these costs.
_SIDEWAYS, _TURN, _SUBASSEMBLY, _UNSEPARATED = 1, 5, 11, 100
_CAUTION_HELP = 3  # a broken habit counts as this many holds or turn-overs
_SUBASSEMBLIES = 12  # tried at one node
# In a larger product, the units that are likely to be refused are tried last: those that others lie on, and those that
# were refused before while all that hindered them is still there.
_MANY_UNITS = 80

_NOT_CARRIED = Reason("stability", "it cannot be built on its own and carried in one hand")

_Attempt = Iterator[int | Node]
_Pose = Array | None  # world from assembly frame; None without gravity


class DisassemblyTree:
    """The ways to take some parts apart. A node's children are worked out only when they are asked for."""

    def __init__(
        self,
        context: SearchContext,
        parts: Parts,
        site: BuildLocation,
        on_deeper: Callable[[Node], None] = lambda node: None,
    ) -> None:
        self.context = context
        self.parts = parts
        self._site = site
        self._on_deeper = on_deeper
        self._tiers = {tier: [check for check in context.checks if check.tier == tier] for tier in Tier}
        self._caution_help = 0 if context.robot else _CAUTION_HELP  # a robot breaks any habit to spare its operator
        self.deepest = Node(parts)
        self.guide: Guide | None = None
        self._obstacles: dict[Parts, Parts] = {}  # why each group last failed to come off unaided
        self._doglegs: dict[tuple[Parts, Parts], Separation | None] = {}
        self._failed_turns: set[tuple[Parts, Parts | Separation, bytes]] = (
            set()
        )  # these fall however the state was reached

    def first_poses(self) -> Sequence[_Pose]:
        if self.context.stances is None:
            return [None]
        poses = self._placed(self.parts, self.context.stances.first(self.parts, self._site.up))
        if self._site.up is None:
            return poses
        return [pose for pose in poses if not self.context.statics.falling(self.parts, pose)]  # it waits unheld

    def cut_short(self, node: Node | None = None) -> Node | None:
        """The branch to a node, or else the deepest, with what is left put down as one; None if nothing came off."""
        node = node or self.deepest
        pose = node.world_from_assembly
        if not node.parts or pose is None or node.parent is None:
            return None if node.parts else node
        way = Separation(
            [(node.parts, line_out(self.context.scene, node.parts, frozenset(), pose[2, :3]))], frozenset()
        )
        by_hand = None if self.context.robot is None else Reason("arm", "these parts were not separated")
        last = node.removal or Removal(way)
        removal = Removal(way, pose, by_hand=by_hand, clamped=last.clamped, vice=last.vice)
        return Node(frozenset(), pose, parent=node, removal=removal, help=node.help + 1)

    def shortenings(self) -> Iterator[Node]:
        """The deepest branch cut short, and then ever shorter ones. Each leaves more parts joined."""
        branch = []
        node = self.deepest
        while node.parent is not None:
            branch.append(node)
            node = node.parent
        index = 0
        while index < len(branch):
            if leaf := self.cut_short(branch[index]):
                yield leaf
            index = 2 * index + 1  # checking each of a long branch would take too long

    def children(self, node: Node, allowance: float) -> Iterator[Node]:
        """Feasible removals, least help first, each worked out only when it is asked for.

        `allowance` is the most help that a whole plan may need.
        """
        postponed: list[tuple[int, int, _Attempt]] = []

        def advance(rank: int, attempt: _Attempt) -> Iterator[Node]:
            outcome = next(attempt, None)
            while isinstance(outcome, int) and outcome < HOLDING and len(self.context.units) > _MANY_UNITS:
                outcome = next(attempt, None)  # to try all others first would take long, and gain little
            if isinstance(outcome, Node):
                if len(outcome.parts) < len(self.deepest.parts):
                    self.deepest = outcome
                    self._on_deeper(outcome)
                yield outcome
            elif outcome is not None:
                heapq.heappush(postponed, (outcome, rank, attempt))

        if node.parts == self.deepest.parts and not self.deepest.reasons:
            self.deepest = node
        rank = 0
        for floor, attempts in self._waves(node, allowance - node.help):
            while postponed and postponed[0][0] < floor:
                yield from advance(*heapq.heappop(postponed)[1:])
            for attempt in attempts:
                rank += 1
                yield from advance(rank, attempt)
        while postponed:
            yield from advance(*heapq.heappop(postponed)[1:])

    def without(self, parts: Parts, unit: Parts, world_from_assembly: Array | None) -> Node | None:
        """What is left if this unit can be the last of these parts to go on, in this pose."""
        if not self.context.constraints.allow(
            [unit], parts - unit, [each for each in self.context.units if each <= parts]
        ):
            return None
        outcomes = self._attempt(Node(parts), unit, world_from_assembly, np.inf)
        return next((outcome for outcome in outcomes if isinstance(outcome, Node)), None)

    def _placed(self, parts: Parts, poses: list[Array]) -> list[Array]:
        arm = self.context.robot
        poses = [self._site.shift @ pose for pose in poses]
        if arm is None:
            return poses
        if self._site.beside:  # its place has been chosen
            return [pose for pose in poses if arm.fits(parts, pose)]
        return [clear for pose in poses if (clear := arm.clear_of_links(parts, pose)) is not None]

    def _waves(self, node: Node, allowance: float) -> Iterator[tuple[int, Iterator[_Attempt]]]:
        """Units in the node's own pose, then in others, then subassemblies; each wave with the least it can cost."""
        context, own = self.context, node.world_from_assembly
        poses: list[_Pose] = [*self.first_poses()] if own is None else [own]
        first = next(iter(poses), None)
        units = context.ranked([unit for unit in context.units if unit <= node.parts], first)
        movable = context.constraints.movable(units, node.parts)

        def singly(pose: _Pose) -> list[Parts]:
            found = [unit for unit in (units if pose is first else context.ranked(units, pose)) if unit in movable]
            if context.habits is not None and context.robot is None:
                found[:0] = context.habits.subassemblies(node.parts)
            if len(context.units) > _MANY_UNITS:
                bearing = frozenset() if pose is None else context.statics.bearing(node.parts, pose)
                found.sort(key=lambda unit: (self._is_still_hindered(unit, node), len(unit) == 1 and unit <= bearing))
            return found

        def allowed(ways: Iterable[Separation]) -> list[Separation]:
            return [way for way in ways if context.constraints.allow(way.groups, way.staying, units)]

        def either_way_round(ways: Iterable[Separation | None]) -> list[Separation]:
            return allowed(each for way in ways if way for each in (way, *map(way.seen_from, way.groups)))

        cuts = None if self.guide is None or len(units) == 1 else self.guide.cuts(units)
        if cuts is None:
            hard = either_way_round(context.ladder.past(way, node.parts) for way in context.hard_ways)
        else:
            movable = set()
            hard = allowed(cuts)

        def attempts(
            poses: list[_Pose], groups: Callable[[_Pose], Iterable[Parts]], ways: list[Separation]
        ) -> Iterator[_Attempt]:
            for pose in poses:
                for group in groups(pose):
                    if group not in node.reasons or node.reasons[group].check != "path":
                        yield self._attempt(node, group, pose, allowance)
                yield from (self._attempt(node, way, pose, allowance) for way in ways)

        simple = [way for way in hard if all(group in units for group in way.groups)]
        yield 0, attempts(poses, singly, simple)
        if context.doglegs and cuts is None:
            yield HOLDING, iter(())
            bent = [way for unit in units if unit in movable and (way := self._dogleg(node, unit))]
            simple += bent
            yield HOLDING, attempts(poses, lambda pose: (), bent)
        if (
            own is not None
            and node.parent
            and context.stances
            and context.stances.may_turn(node.parts)
            and allowance >= 1
        ):
            yield _TURN, iter(())  # the poses cost something to find, so cheaper attempts go first
            others = self._placed(node.parts, context.stances.resting(node.parts))
            poses += [pose for pose in others if not np.allclose(pose[2], own[2], atol=1e-6)]
            yield _TURN, attempts(poses[1:], singly, simple)
        yield _SUBASSEMBLY, iter(())
        straight = islice(
            context.ladder.subassemblies(units), _SUBASSEMBLIES if context.subassemblies and cuts is None else 0
        )
        groups = dict.fromkeys(way.moved for way in either_way_round(straight) if way.moved not in units)
        yield _SUBASSEMBLY, attempts(poses, lambda pose: groups, [way for way in hard if way not in simple])

    def _is_still_hindered(self, unit: Parts, node: Node) -> bool:
        return unit in self._obstacles and self._obstacles[unit] <= node.parts

    def _dogleg(self, node: Node, unit: Parts) -> Separation | None:
        context, key = self.context, (unit, node.parts)
        if key not in self._doglegs and unit in node.reasons and node.reasons[unit].check == "path":
            context.deadline.check()
            self._doglegs[key] = dogleg(context.scene, context.ladder.straight, unit, node.parts - unit)
        return self._doglegs.get(key)

    def _first_trial(self, node: Node, mover: Parts | Separation, pose: _Pose) -> Trial | Reason:
        """The step along a free way. A group is offered the straight lines that stay above the table."""
        next_holds = node.holds if pose is node.world_from_assembly and node.parent is not None else None
        context = self.context
        vice = None if context.stances is None or pose is None else context.stances.vice_at(pose)
        if isinstance(mover, Separation):
            return Trial(mover, pose, None, context.hands - len(mover.moves), next_holds, vice=vice)
        paths = self.context.ladder.straight
        onto = node.parts - mover
        if reason := paths.why_blocked(mover, onto):
            return reason
        preferred = context.habits.direction(mover) if context.habits else None
        lines = paths.lines(mover, onto, pose, self.guide.direction(mover, onto, pose) if self.guide else preferred)
        if (first := next(lines, None)) is None:
            return Reason("table", "its only ways out lead through the table")
        return Trial(Separation([(mover, first)], onto), pose, lines, context.hands - 1, next_holds, vice=vice)

    def _attempt(self, node: Node, mover: Parts | Separation, pose: _Pose, allowance: float) -> _Attempt:
        """All checks of one move in one pose. It yields its cost whenever that rises, and then its child."""
        context = self.context
        context.deadline.check()
        turned = node.parent is not None and pose is not node.world_from_assembly
        turn = node.parts, mover, b"" if pose is None else pose.tobytes()
        if turned and turn in self._failed_turns:
            return
        cost, cautions, habits = _TURN if turned else 0, list[str](), context.habits
        if habits is not None:
            objections = habits.to_order(node.parts, mover.moved if isinstance(mover, Separation) else mover, turned)
            if (cost := (yield from self._weighed(objections, cost, cautions, allowance))) < 0:
                return
        if context.evaluations >= context.budget or context.scene.statics_work > context.most_statics:
            raise BudgetSpent
        context.evaluations += 1
        first = self._first_trial(node, mover, pose)
        if isinstance(first, Reason):
            return self._refuse(node, mover.moved if isinstance(mover, Separation) else mover, first)

        trial, cost = yield from self._pass(Tier.GEOMETRY, node, first, cost, allowance - turned)
        if trial is None:
            return
        if context.rejected and (fault := context.rejected.get(step_key(trial.way, pose))):
            reason = Reason("path", f"a plan with this step failed its check, at {fault}")
            return self._refuse(node, trial.way.moved, reason)
        if habits is not None:
            if (cost := (yield from self._weighed(habits.to_path(trial), cost, cautions, allowance))) < 0:
                return
        elif context.robot is not None and pose is not None and trial.way.moves[0][1].direction @ pose[2, :3] < 0.5:
            yield cost + _SIDEWAYS  # a push from the side can shift what stands loose

        trial, cost = yield from self._pass(Tier.STATICS, node, trial, cost, allowance - turned)
        if trial is None:
            if turned and allowance >= 2:  # enough for the turn and a hold
                self._failed_turns.add(turn)
            return
        if habits is not None:
            objections = habits.to_handling(node, trial, turned, context.statics)
            if (cost := (yield from self._weighed(objections, cost, cautions, allowance))) < 0:
                return
        clamped = frozenset([habits.main] if habits and trial.vice else [])
        held_on = bool(trial.next_holds and trial.next_holds & trial.way.moved)
        removal = Removal(
            trial.way,
            pose,
            trial.held,
            turned,
            held_on,
            clamped=clamped,
            vice=trial.vice,
            cautions=cautions,
            caution_help=self._caution_help,
        )
        if self.guide is None or self.guide.is_promising(node, removal):
            yield from self._complete(node, trial, removal, cost, allowance)

    def _weighed(
        self, objections: Iterable[Objection], cost: int, cautions: list[str], allowance: float
    ) -> Generator[int, None, int]:
        """Yields the cost if the objections raise it, and returns it; or -1 if their cautions pass the allowance."""
        found = list(objections)
        cautions += [objection.caution for objection in found if objection.caution]
        if self._caution_help * len(cautions) > allowance:
            return -1
        if found:
            cost += sum(objection.cost for objection in found)
            yield cost
        return cost

    def _complete(self, node: Node, trial: Trial, removal: Removal, cost: int, allowance: float) -> _Attempt:
        """The costly end of an attempt: the plans of the moved subassemblies, and the robot's checks."""
        context, pose = self.context, trial.world_from_assembly
        later = [*node.all_removals(), *self._site.later] if context.robot else []
        site = replace(self._site, later=later)
        removal = self._with_subassemblies(removal, site)
        if len(removal.inner) < sum(group not in context.units for group in trial.way.groups):
            self._refuse(node, trial.way.moved, _NOT_CARRIED)
            if self.guide is not None:
                return  # no score makes up for parts that stay joined
            yield _UNSEPARATED
        if context.robot is not None:
            trial = replace(trial, handles=removal.handles, surroundings=site.surroundings(removal))
            other_help = removal.help - trial.help
            done, _ = yield from self._pass(Tier.ROBOT, node, trial, cost, allowance - other_help)
            if done is None:
                return
            held = done.held | done.steadied
            removal = replace(
                removal, way=done.way, held=held, arm=done.trip, by_hand=done.by_hand, handles=done.handles
            )
        if removal.help <= allowance:
            onto = removal.way.staying
            holds = trial.held if pose is None else context.statics.without_needless(onto, pose, trial.held)
            yield Node(onto, pose, holds, node, removal, node.help + removal.help)

    def _pass(
        self, tier: Tier, node: Node, trial: Trial, cost: int, allowance: float
    ) -> Generator[int, None, tuple[Trial | None, int]]:
        """Take a trial through the checks of a tier. Before each remedy it yields the cost, so that others go first.

        Returns the trial, or None if it is refused, and its cost by then.
        """
        for check in self._tiers[tier]:
            while isinstance(outcome := check.screen(trial), Reason):
                remedy = check.remedy(trial, outcome)
                if remedy is None or remedy.trial.help > allowance:
                    self._refuse(node, trial.way.moved, outcome)
                    return None, cost
                if remedy.trial.by_hand is None:
                    self._remember(trial.way.moved, outcome)
                else:
                    self._refuse(node, trial.way.moved, outcome)  # for the arm
                trial = remedy.trial
                cost += remedy.cost
                yield cost
            trial = outcome
        return trial, cost

    def _with_subassemblies(self, removal: Removal, site: BuildLocation) -> Removal:
        """The removal, with a plan for each subassembly that it moves. One that has none stays a group."""
        context, pose = self.context, removal.world_from_assembly
        inner = list[Node]()
        handles = frozenset[int]()
        for group, line in removal.way.moves:
            own = group
            if group not in context.units and pose is not None:
                own = handles_of(context.statics, context.scene, group, pose, line.path)
            if group not in context.units and own and (leaf := self._subassembly(group, removal, site)):
                inner.append(leaf)
            else:
                own = group
            handles |= own
        return replace(removal, inner=inner, handles=handles)

    def _subassembly(self, group: Parts, removal: Removal, site: BuildLocation) -> Node | None:
        context = self.context
        pose = removal.world_from_assembly
        shift = self._site.shift
        up = None if pose is None else pose[2, :3]
        key = (group, b"" if up is None else up.tobytes())
        beside = [] if pose is None else [*site.beside, (removal.way.staying, pose)]
        if context.robot is not None and pose is not None:
            # The rest waits beside it, and no hand is free for that.
            place = context.robot.place_beside(group, beside)
            if place is None or len(removal.way.moves) > 1 or context.statics.falling(removal.way.staying, pose):
                return None
            shift = place
        elif key in context.built:
            return context.built[key]
        if context.habits is not None and context.robot is None:  # it is built on the bench, with no vice
            context = replace(context, stances=OnTheBench(context.scene, None, frozenset(), group))
        tree = DisassemblyTree(context, group, BuildLocation(shift, beside, site.later, up))
        leaf = context.search(tree, Node(group), np.inf) or (None if self.guide else tree.cut_short())
        self.context.evaluations = context.evaluations
        if leaf is not None:
            context.built[key] = leaf
        return leaf

    def _remember(self, group: Parts, reason: Reason) -> None:
        scene = self.context.scene
        self._obstacles[group] = scene.indices(reason.parts) or frozenset().union(*(scene.neighbours[p] for p in group))

    def _refuse(self, node: Node, group: Parts, reason: Reason) -> None:
        """Keep the reason that came nearest to success."""
        self._remember(group, reason)
        known = [node.reasons.get(group, reason), reason]
        node.reasons[group] = max(known, key=lambda each: (_NEARNESS.get(each.check, 2), -len(each.parts)))
