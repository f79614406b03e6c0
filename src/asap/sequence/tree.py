"""The disassembly tree: its nodes, and the lazy chain of checks that grows it."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Protocol

import numpy as np

from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.model.options import UP_AXES, Options
from asap.model.plan import ArmStep, Reason, listed
from asap.paths.straight import Line, StraightPaths
from asap.physics.statics import Statics
from asap.sequence.orders import ORDERS, ranked
from asap.sequence.poses import resting_poses, set_down, tipping_angle

_POSES = 5
_SAME_UP = 0.9999  # cosine
_STEADY = 0.05  # rad of tilt that a further pose has to bear
_CHECKS = ("path", "table", "stability", "grasp", "arm")
# Siblings are tried in order of what they ask of a person.
_HOLD, _BY_HAND, _TURN = 2, 3, 5


class ArmCheck(Protocol):
    """The last links of the chain: a grasp, and arm motion."""

    def fits(self, parts: Parts, world_from_assembly: Array) -> bool:
        """Whether the cell's table has room for these parts in this pose."""

    def plan_step(
        self, part: int, onto: Parts, world_from_assembly: Array, lines: Iterable[Line], later: list[Removal]
    ) -> tuple[Line, ArmStep] | Reason:
        """`later` are the steps that follow this one, nearest first; their parts are still waiting."""


@dataclass(frozen=True, eq=False)
class Removal:
    """An edge of the tree. Read backwards, it is an assembly step."""

    part: int
    onto: Parts
    line: Line
    world_from_assembly: Array | None  # None without gravity
    held: Parts = frozenset()
    turned: bool = False  # the next assembly step has another pose
    arm: ArmStep | None = None
    by_hand: Reason | None = None  # why the arm cannot do it

    @property
    def help(self) -> int:
        """How many things a person has to do."""
        return self.turned + bool(self.held) + (self.by_hand is not None)


@dataclass(eq=False)
class Node:
    parts: Parts
    world_from_assembly: Array | None = None
    holds: Parts = frozenset()  # what `parts` need held in that pose
    parent: Node | None = None
    removal: Removal | None = None
    help: int = 0  # summed from the root
    reasons: dict[int, Reason] = field(default_factory=dict)

    def removals(self) -> list[Removal]:
        """The edges from here up to the root, which is assembly order."""
        node, found = self, []
        while node.parent is not None and node.removal is not None:
            found.append(node.removal)
            node = node.parent
        return found


class BudgetSpent(Exception):
    pass


class DisassemblyTree:
    def __init__(
        self,
        scene: Scene,
        options: Options,
        statics: Statics | None,
        arm: ArmCheck | None,
        deadline: Deadline,
        on_deeper: Callable[[Node], None],
    ) -> None:
        self._scene, self._options, self._statics, self._arm = scene, options, statics, arm
        self._deadline, self._on_deeper = deadline, on_deeper
        self._paths = StraightPaths(scene, deadline)
        self._base = None if options.base is None else scene.assembly.index(options.base)
        self._poses: dict[Parts, list[Array]] = {}
        self.deepest = Node(scene.everything)
        self.evaluations, self.budget = 0, 0

    def locked_core(self) -> Node | None:
        """What is left when no straight line frees another part; None if everything comes apart.

        Taking a part off never blocks another, so one greedy pass settles this for every order.
        """
        node = Node(self._scene.everything)
        while node.parts:
            start = node
            for part in self._movable(node.parts):
                others = node.parts - {part}
                if reason := self._paths.why_blocked(part, others):
                    node.reasons[part] = reason
                else:
                    line = next(self._paths.lines(part, others, None))
                    node = Node(others, parent=node, removal=Removal(part, others, line, None))
            if node is start:
                return node
        return None

    def first_poses(self) -> list[Array]:
        """The poses in which the finished product may stand. Upright as modelled is first, if it rests so."""
        scene, everything, z = self._scene, self._scene.everything, np.array([0.0, 0.0, 1.0])
        points = scene.hull_points(everything)
        if self._options.up is not None:
            ups = [np.array(UP_AXES[self._options.up], dtype=float)]
        elif self._base is not None:
            base = scene.solids[self._base]
            ups = [z, *(rest.up for rest in resting_poses(base.hull, base.bulk.centre, 2 * _POSES))]
            ups = [up for up in ups if (base.hull @ up).min() <= (points @ up).min() + scene.tolerance] or [z]
        else:
            ups = [pose[2, :3] for pose in self._resting(everything)]
            if tipping_angle(points, scene.centre_of_mass(everything), z, scene.tolerance) > 0:
                ups.insert(0, z)
        poses = [set_down(points, up) for k, up in enumerate(ups) if all(up @ other < _SAME_UP for other in ups[:k])]
        return [pose for pose in poses if self._arm is None or self._arm.fits(everything, pose)]

    def children(self, node: Node, allowance: float) -> Iterator[Node]:
        """Feasible removals, least help first, each worked out only when it is asked for.

        `allowance` is the most help that a whole plan may need.
        """
        postponed: list[tuple[int, int, Iterator[int | Node]]] = []

        def advance(rank: int, attempt: Iterator[int | Node]) -> Iterator[Node]:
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

    def _waves(self, node: Node, allowance: float) -> Iterator[tuple[int, Iterator[Iterator[int | Node]]]]:
        """Attempts in the node's own pose, then in others; each wave with the least that it can cost."""
        parts, own = self._movable(node.parts), node.world_from_assembly

        def attempts(poses: Callable[[], Iterable[Array | None]]) -> Iterator[Iterator[int | Node]]:
            for pose in poses():
                for part in parts:
                    if part not in node.reasons or node.reasons[part].check != "path":
                        yield self._attempt(node, part, pose, allowance)

        def others() -> list[Array]:
            fitting = [pose for pose in self._resting(node.parts) if not self._arm or self._arm.fits(node.parts, pose)]
            return [pose for pose in fitting if own is not None and not np.allclose(pose[2], own[2], atol=1e-6)]

        if self._statics is not None and own is None:
            yield 0, attempts(self.first_poses)
            return
        yield 0, attempts(lambda: [own])
        if own is not None and node.parent and self._options.up is None and self._base is None and allowance >= 1:
            yield _TURN, attempts(others)

    def _attempt(self, node: Node, part: int, pose: Array | None, allowance: float) -> Iterator[int | Node]:
        """The chain of checks for one part in one pose. It yields its cost whenever that rises, then its child."""
        self._deadline.check()
        if self.evaluations >= self.budget:
            raise BudgetSpent
        self.evaluations += 1
        onto = node.parts - {part}
        if reason := self._paths.why_blocked(part, onto):
            return self._refuse(node, part, reason)
        lines = self._paths.lines(part, onto, pose)
        line = next(lines, None)
        if line is None:
            return self._refuse(node, part, Reason("table", "its only ways out lead through the table"))
        if self._statics is None or pose is None:
            yield Node(onto, parent=node, removal=Removal(part, onto, line, None))
            return

        kept = pose is node.world_from_assembly and node.parent is not None
        turned = not kept and node.parent is not None
        cost, after = _TURN * turned, node.holds if kept else None
        held = self._holds(node.parts, part, pose, after, 0)
        if isinstance(held, Reason) and self._options.hands > 1 and turned + 1 <= allowance:
            cost += _HOLD
            yield cost
            held = self._holds(node.parts, part, pose, after, self._options.hands - 1)
        if isinstance(held, Reason):
            return self._refuse(node, part, held)

        arm, by_hand = None, None
        if self._arm is not None:
            outcome: tuple[Line, ArmStep] | Reason = Reason("arm", "it is the base, and is fixed to the table")
            if part != self._base:
                outcome = self._arm.plan_step(part, onto, pose, chain([line], lines), node.removals())
            if isinstance(outcome, Reason):
                self._refuse(node, part, outcome)
                if turned + bool(held) + 1 > allowance:
                    return
                by_hand = outcome
                yield cost + _BY_HAND
            else:
                line, arm = outcome
        removal = Removal(part, onto, line, pose, held, turned, arm, by_hand)
        yield Node(
            onto, pose, self._statics.without_needless(onto, pose, held), node, removal, node.help + removal.help
        )

    def _holds(self, parts: Parts, part: int, pose: Array, after: Parts | None, most: int) -> Parts | Reason:
        """What to hold so that nothing falls before or after `part` goes on.

        `after` is what the next step holds, if it has this pose. The hand that brings the part may
        then go on holding it; otherwise the part has to stand when it is let go.
        """
        statics, onto, moved = self._statics, parts - {part}, frozenset([part])
        assert statics is not None
        if after is None:
            after = statics.fewest_holds(parts, pose, most, never=moved)
        state = parts
        if after is not None and len(after - moved) <= most:
            held = statics.fewest_holds(onto, pose, most, after - moved)
            if held is None:
                state = onto
            elif not statics.falling(parts, pose, held | after):
                return held
        names = self._scene.named(statics.falling(state, pose) or state)
        text = f"{'with' if state is parts else 'without'} it, {listed(names)} would fall"
        return Reason("stability", text + (f", even with {most} held" if most else ""), names)

    def _refuse(self, node: Node, part: int, reason: Reason) -> None:
        """Keep the reason that came nearest to success."""
        known = [node.reasons.get(part, reason), reason]
        node.reasons[part] = max(known, key=lambda each: (_CHECKS.index(each.check), -len(each.parts)))

    def _movable(self, parts: Parts) -> list[int]:
        order = ranked(ORDERS[self._options.order], self._scene, parts, self._options.seed)
        return [part for part in order if part != self._base or len(parts) == 1]

    def _resting(self, parts: Parts) -> list[Array]:
        if parts not in self._poses:
            points = self._scene.hull_points(parts)
            centre, largest = self._scene.centre_of_mass(parts), max(sorted(parts), key=self._volume)
            ups = [rest.up for rest in resting_poses(points, centre, _POSES)]
            # A round product's five likeliest poses are all facets of its side, so its ends follow them.
            for up in (sign * axis for axis in self._scene.solids[largest].axes[:3] for sign in (1, -1)):
                is_new = all(up @ other < _SAME_UP for other in ups)
                if is_new and tipping_angle(points, centre, up, self._scene.tolerance) > _STEADY:
                    ups.append(up)
            self._poses[parts] = [set_down(points, up) for up in ups]
        return self._poses[parts]

    def _volume(self, part: int) -> float:
        return self._scene.solids[part].bulk.volume
