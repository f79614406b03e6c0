"""The disassembly tree, and the lazy chain of checks that grows it."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from asap.geometry.motions import is_straight
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.plan import ArmStep, Reason
from asap.model.transforms import along_path
from asap.paths.doglegs import dogleg
from asap.paths.ways import Line, Way, line_out
from asap.sequence.checks import BudgetSpent, Checks, Guide, Site, step_key
from asap.sequence.fitting import holds_to_fit
from asap.sequence.holding import handles_of, holds_for
from asap.sequence.nodes import Node, Removal

_CHECKS = ("path", "table", "stability", "grasp", "arm")
# Siblings are tried in order of what they ask of a person.
_SIDEWAYS, _HOLD, _BY_HAND, _TURN, _SUBASSEMBLY, _UNSEPARATED = 1, 2, 3, 5, 11, 100
_SUBASSEMBLIES = 12  # tried at one node
_MANY_UNITS = 80  # among more, one that was refused waits until a part that stood in its way has gone

_NO_FIT = Reason("arm", "loose parts have settled in its way, so it has to be eased in")

_Attempt = Iterator[int | Node]
_Pose = Array | None  # world from assembly frame; None without gravity


class DisassemblyTree:
    def __init__(
        self, checks: Checks, parts: Parts, site: Site, on_deeper: Callable[[Node], None] = lambda node: None
    ) -> None:
        self.checks, self.parts, self._site, self._on_deeper = checks, parts, site, on_deeper
        self.deepest = Node(parts)
        self.guide: Guide | None = None
        self._obstacles: dict[Parts, Parts] = {}  # why each group last failed to come off unaided
        self._doglegs: dict[tuple[Parts, Parts], Way | None] = {}
        self._failed_turns: set[tuple[Parts, Parts | Way, bytes]] = set()  # these fall however the state was reached

    def first_poses(self) -> Sequence[_Pose]:
        if self.checks.stances is None:
            return [None]
        poses = self._placed(self.parts, self.checks.stances.first(self.parts, self._site.up))
        if self._site.up is None:
            return poses
        return [pose for pose in poses if not self.checks.statics.falling(self.parts, pose)]  # it waits unheld

    def cut_short(self, node: Node | None = None) -> Node | None:
        """The branch to a node, or else the deepest, with what is left put down as one; None if nothing came off."""
        node = node or self.deepest
        pose = node.world_from_assembly
        if not node.parts or pose is None or node.parent is None:
            return None if node.parts else node
        way = Way([(node.parts, line_out(self.checks.scene, node.parts, frozenset(), pose[2, :3]))], frozenset())
        by_hand = None if self.checks.arm is None else Reason("arm", "these parts were not separated")
        return Node(frozenset(), pose, parent=node, removal=Removal(way, pose, by_hand=by_hand), help=node.help + 1)

    def shortenings(self) -> Iterator[Node]:
        """The deepest branch cut short, and then ever shorter ones. Each leaves more parts joined."""
        branch, node = [], self.deepest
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
        if not self.checks.constraints.allow(
            [unit], parts - unit, [each for each in self.checks.units if each <= parts]
        ):
            return None
        outcomes = self._attempt(Node(parts), unit, world_from_assembly, np.inf)
        return next((outcome for outcome in outcomes if isinstance(outcome, Node)), None)

    def _placed(self, parts: Parts, poses: list[Array]) -> list[Array]:
        arm, poses = self.checks.arm, [self._site.shift @ pose for pose in poses]
        if arm is None:
            return poses
        if self._site.beside:  # its place has been chosen
            return [pose for pose in poses if arm.fits(parts, pose)]
        return [clear for pose in poses if (clear := arm.clear_of_links(parts, pose)) is not None]

    def _waves(self, node: Node, allowance: float) -> Iterator[tuple[int, Iterator[_Attempt]]]:
        """Units in the node's own pose, then in others, then subassemblies; each wave with the least it can cost."""
        checks, own = self.checks, node.world_from_assembly
        poses: list[_Pose] = [*self.first_poses()] if own is None else [own]
        first = next(iter(poses), None)
        units = checks.ranked([unit for unit in checks.units if unit <= node.parts], first)
        movable = checks.constraints.movable(units, node.parts)

        def singly(pose: _Pose) -> list[Parts]:
            found = [unit for unit in (units if pose is first else checks.ranked(units, pose)) if unit in movable]
            if len(units) > _MANY_UNITS:
                found.sort(key=lambda unit: unit in self._obstacles and self._obstacles[unit] <= node.parts)
            return found

        def allowed(ways: Iterable[Way]) -> list[Way]:
            return [way for way in ways if checks.constraints.allow(way.groups, way.staying, units)]

        def either_way_round(ways: Iterable[Way | None]) -> list[Way]:
            return allowed(each for way in ways if way for each in (way, *map(way.seen_from, way.groups)))

        cuts = None if self.guide is None or len(units) == 1 else self.guide.cuts(units)
        if cuts is None:
            hard = either_way_round(checks.ladder.past(way, node.parts) for way in checks.hard_ways)
        else:
            movable, hard = set(), allowed(cuts)

        def attempts(
            poses: list[_Pose], groups: Callable[[_Pose], Iterable[Parts]], ways: list[Way]
        ) -> Iterator[_Attempt]:
            for pose in poses:
                for group in groups(pose):
                    if group not in node.reasons or node.reasons[group].check != "path":
                        yield self._attempt(node, group, pose, allowance)
                yield from (self._attempt(node, way, pose, allowance) for way in ways)

        simple = [way for way in hard if all(group in units for group in way.groups)]
        yield 0, attempts(poses, singly, simple)
        if checks.doglegs and cuts is None:
            yield _HOLD, iter(())
            bent = [way for unit in units if unit in movable and (way := self._dogleg(node, unit))]
            simple += bent
            yield _HOLD, attempts(poses, lambda pose: (), bent)
        if (
            own is not None
            and node.parent
            and checks.stances
            and checks.stances.may_turn(node.parts)
            and allowance >= 1
        ):
            yield _TURN, iter(())  # the poses cost something to find, so cheaper attempts go first
            others = self._placed(node.parts, checks.stances.resting(node.parts))
            poses += [pose for pose in others if not np.allclose(pose[2], own[2], atol=1e-6)]
            yield _TURN, attempts(poses[1:], singly, simple)
        yield _SUBASSEMBLY, iter(())
        straight = islice(checks.ladder.subassemblies(units), _SUBASSEMBLIES * (checks.subassemblies and cuts is None))
        groups = dict.fromkeys(way.moved for way in either_way_round(straight) if way.moved not in units)
        yield _SUBASSEMBLY, attempts(poses, lambda pose: groups, [way for way in hard if way not in simple])

    def _dogleg(self, node: Node, unit: Parts) -> Way | None:
        checks, key = self.checks, (unit, node.parts)
        if key not in self._doglegs and unit in node.reasons and node.reasons[unit].check == "path":
            checks.deadline.check()
            self._doglegs[key] = dogleg(checks.scene, checks.ladder.straight, unit, node.parts - unit)
        return self._doglegs.get(key)

    def _ways(self, node: Node, mover: Parts | Way, pose: _Pose) -> tuple[Way, Iterator[Line]] | Reason:
        """A free way that stays above the table, and further lines for the same group."""
        scene, paths = self.checks.scene, self.checks.ladder.straight
        if isinstance(mover, Way):
            if pose is not None and any(_is_under_table(scene, group, line, pose) for group, line in mover.moves):
                return Reason("table", "its way out leads through the table")
            if link := self._link_in_way(mover.moves, pose):
                return Reason("table", f"its way out leads through the link {link}")
            return mover, iter(())
        onto = node.parts - mover
        if reason := paths.why_blocked(mover, onto):
            return reason
        lines = paths.lines(mover, onto, pose, self.guide.direction(mover, onto, pose) if self.guide else None)
        if (first := next(lines, None)) is None:
            return Reason("table", "its only ways out lead through the table")
        clear = (line for line in chain([first], lines) if not self._link_in_way([(mover, line)], pose))
        if (line := next(clear, None)) is None:
            return Reason("table", f"its ways out lead through the link {self._link_in_way([(mover, first)], pose)}")
        return Way([(mover, line)], onto), clear

    def _link_in_way(self, moves: Sequence[tuple[Parts, Line]], pose: _Pose) -> str | None:
        arm = self.checks.arm
        if arm is None or pose is None:
            return None
        return next(filter(None, (arm.link_in_way(group, pose, line.path) for group, line in moves)), None)

    def _attempt(self, node: Node, mover: Parts | Way, pose: _Pose, allowance: float) -> _Attempt:
        """The chain of checks for one move in one pose. It yields its cost whenever that rises, then its child."""
        checks, moved = self.checks, mover.moved if isinstance(mover, Way) else mover
        checks.deadline.check()
        kept = pose is node.world_from_assembly and node.parent is not None
        turned = not kept and node.parent is not None
        turn = node.parts, mover, b"" if pose is None else pose.tobytes()
        if turned and turn in self._failed_turns:
            return
        if checks.evaluations >= checks.budget:
            raise BudgetSpent
        checks.evaluations += 1
        found = self._ways(node, mover, pose)
        if isinstance(found, Reason):
            return self._refuse(node, moved, found)
        way, more_lines = found
        if checks.rejected and (fault := checks.rejected.get(step_key(way, pose))):
            return self._refuse(node, moved, Reason("path", f"a plan with this step failed its check, at {fault}"))
        spare_hands = checks.hands - len(way.moves)
        if spare_hands < 0 and pose is not None:
            return self._refuse(node, moved, Reason("stability", f"{len(way.moves)} groups have to move in one step"))

        cost, after = _TURN * turned, node.holds if kept else None
        if checks.arm is not None and pose is not None and way.moves[0][1].direction @ pose[2, :3] < 0.5:
            yield cost + _SIDEWAYS  # a push from the side can shift what stands loose
        held = self._holds(node.parts, moved, pose, after, 0)
        if isinstance(held, Reason) and spare_hands and turned + 1 <= allowance:
            self._remember(moved, held)
            cost += _HOLD
            yield cost
            held = self._holds(node.parts, moved, pose, after, spare_hands)
        if isinstance(held, Reason):
            if turned and allowance >= 2:  # enough for the turn and a hold
                self._failed_turns.add(turn)
            return self._refuse(node, moved, held)

        removal = Removal(way, pose, held, turned, held_on=bool(after and after & moved))
        if self.guide is not None and not self.guide.is_promising(node, removal):
            return
        site = replace(self._site, later=[*node.all_removals(), *self._site.later] if checks.arm else [])
        removal = self._with_subassemblies(removal, site)
        if len(removal.inner) < sum(group not in checks.units for group in way.groups):
            self._refuse(node, moved, Reason("stability", "it cannot be built on its own and carried in one hand"))
            if self.guide is not None:
                return  # no score makes up for parts that stay joined
            yield _UNSEPARATED
        if checks.arm is not None and pose is not None:
            outcome: tuple[Line, ArmStep, int] | Reason = _NO_FIT
            path = way.moves[0][1].path
            fitting = holds_to_fit(checks.statics, checks.scene, way.staying, moved, path, pose, held, spare_hands)
            if fitting is not None and not checks.statics.falling(node.parts, pose, fitting | (after or frozenset())):
                if fitting != held:
                    removal = replace(removal, held=fitting)
                    if removal.help > allowance:
                        return
                    cost += _HOLD * (not held)
                    yield cost
                outcome = checks.arm.plan_step(removal, chain([way.moves[0][1]], more_lines), site)
            if isinstance(outcome, Reason):
                self._refuse(node, moved, outcome)
                removal = replace(removal, by_hand=outcome)
                if removal.help <= allowance:
                    yield cost + _BY_HAND
            else:
                way = Way([(moved, outcome[0])], way.staying)
                removal = replace(removal, way=way, arm=outcome[1], handles=frozenset([outcome[2]]))
        if removal.help <= allowance:
            holds = held if pose is None else checks.statics.without_needless(way.staying, pose, held)
            yield Node(way.staying, pose, holds, node, removal, node.help + removal.help)

    def _holds(self, parts: Parts, moved: Parts, pose: _Pose, after: Parts | None, most: int) -> Parts | Reason:
        checks = self.checks
        return frozenset() if pose is None else holds_for(checks.statics, checks.scene, parts, moved, pose, after, most)

    def _with_subassemblies(self, removal: Removal, site: Site) -> Removal:
        """The removal, with a plan for each subassembly that it moves. One that has none stays a group."""
        checks, pose = self.checks, removal.world_from_assembly
        inner, handles = list[Node](), frozenset[int]()
        for group, line in removal.way.moves:
            own = group
            if group not in checks.units and pose is not None:
                own = handles_of(checks.statics, checks.scene, group, pose, line.path)
            if group not in checks.units and own and (leaf := self._subassembly(group, removal, site)):
                inner.append(leaf)
            else:
                own = group
            handles |= own
        return replace(removal, inner=inner, handles=handles)

    def _subassembly(self, group: Parts, removal: Removal, site: Site) -> Node | None:
        checks, pose, shift = self.checks, removal.world_from_assembly, self._site.shift
        up = None if pose is None else pose[2, :3]
        key = (group, b"" if up is None else up.tobytes())
        beside = [] if pose is None else [*site.beside, (removal.way.staying, pose)]
        if checks.arm is not None and pose is not None:
            # The rest waits beside it, and no hand is free for that.
            place = checks.arm.place_beside(group, beside)
            if place is None or len(removal.way.moves) > 1 or checks.statics.falling(removal.way.staying, pose):
                return None
            shift = place
        elif key in checks.built:
            return checks.built[key]
        tree = DisassemblyTree(checks, group, Site(shift, beside, site.later, up))
        leaf = checks.search(tree, Node(group), np.inf) or (None if self.guide else tree.cut_short())
        if leaf is not None:
            checks.built[key] = leaf
        return leaf

    def _remember(self, group: Parts, reason: Reason) -> None:
        scene = self.checks.scene
        self._obstacles[group] = scene.indices(reason.parts) or frozenset().union(*(scene.neighbours[p] for p in group))

    def _refuse(self, node: Node, group: Parts, reason: Reason) -> None:
        """Keep the reason that came nearest to success."""
        self._remember(group, reason)
        known = [node.reasons.get(group, reason), reason]
        node.reasons[group] = max(known, key=lambda each: (_CHECKS.index(each.check), -len(each.parts)))


def _is_under_table(scene: Scene, group: Parts, line: Line, pose: Array) -> bool:
    hull = scene.hull_points(group)
    instants = line.path if is_straight(line.path) else along_path(line.path, hull, 10 * scene.tolerance)
    levels = pose[2] @ np.array(instants)
    lowest = ((levels[:, :3] @ hull.T).min(axis=1) + levels[:, 3]).min()
    return bool(lowest < -0.5 * scene.tolerance)
