"""A fitter's habits, as the costs by which the search tries steps. Each habit that a step breaks is a caution on it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from asap.checks.trial import Trial
from asap.core.arrays import Array
from asap.geometry.room import finger_ways, is_free, tool_ways
from asap.geometry.scene import Parts, Scene
from asap.geometry.vice import head_of, hinders_screwdriver
from asap.model.hand_tools import tool_for
from asap.model.plan import listed
from asap.paths.straight import StraightPaths
from asap.physics.statics.stability import Statics
from asap.recognition.precedence import Pattern, Precedence
from asap.search.fitting.spilling import spilt
from asap.search.nodes import Node

# On the scale of the search, where a hold costs 2, a turn-over 5 and a subassembly 11.
_FROM_THE_SIDE, _FROM_BELOW, _BEYOND_A_ROBOT = 1, 6, 30
_TOO_SOON, _NO_ROOM, _SPILLS, _OUT_OF_LINE, _INTERRUPTS, _NO_TOOL, _OUT_OF_ORDER = 12, 14, 16, 18, 20, 25, 40
_ALONG = np.cos(np.radians(2))


@dataclass(frozen=True)
class Objection:
    cost: int
    caution: str = ""  # for the plan; empty where the step is only slower
    parts: Parts = frozenset()  # that are in a tool's way


class Habits:
    """The search takes parts off, so it asks whether they may be the last to go on."""

    def __init__(
        self,
        scene: Scene,
        precedence: Precedence,
        units: Sequence[Parts],
        main: int,
        paths: StraightPaths,
        by_robot: bool = False,
    ) -> None:
        self._by_robot = by_robot
        self._scene = scene
        self.precedence = precedence
        self._later: dict[int, set[int]] = defaultdict(set)
        for first, second in precedence.before:
            self._later[first].add(second)
        self._pattern_of = {part: pattern for pattern in precedence.patterns for part in pattern.members}
        self._patterns_with: dict[int, list[Pattern]] = defaultdict(list)
        for pattern in precedence.patterns:
            for part in pattern.turned:
                self._patterns_with[part].append(pattern)
        self._number_of = {pattern: number for number, pattern in enumerate(precedence.patterns)}
        self._half_done = lru_cache(16)(self._find_half_done)
        self.main = main
        self._paths = paths
        self._ready: dict[tuple[Pattern, Parts], bool] = {}
        self._unit_of = {part: unit for unit in units for part in unit}
        nodes = sorted(map(scene.indices, scene.assembly.subassemblies.values()), key=len, reverse=True)
        self._built_apart = [node for node in dict.fromkeys(nodes) if self._is_self_contained(node, units)]
        self._finger_ways = cache(lambda part: finger_ways(scene, part))
        self._tool_ways = cache(self._find_tool_ways)

    def ranked(self, units: Sequence[Parts], otherwise: list[Parts]) -> list[Parts]:
        """A part is fastened as soon as it is on. So backwards, loose parts come off before the next screws do."""
        present = frozenset().union(*units)
        whole = self.subassemblies(present)
        still_fastened = cache(lambda pattern: self._still_fastened(pattern, present))
        place = {unit: number for number, unit in enumerate(otherwise)}

        def rank(unit: Parts) -> tuple[int, ...]:
            part = min(unit)
            pattern = self._pattern_of.get(part) if len(unit) == 1 else None
            if any(unit < group for group in whole):
                return 5, place[unit]  # it waits for its subassembly to come off
            if pattern is None:
                return (2 if part in self.precedence.closings else 1), place[unit]
            if part in self.precedence.seated:
                return 4, place[unit]
            if pattern.turned.isdisjoint(present):
                return 0, place[unit]  # its washers
            screw = next((s for s in pattern.screws if part in (s, pattern.nuts.get(s))), None)
            stage = 0 if screw is None else 1 if part != screw else 2
            within = stage, -pattern.screws.index(screw) if screw is not None else 0
            if not pattern.turned <= present:
                return 0, *within
            return 3, still_fastened(pattern), self._number_of[pattern], *within

        return sorted(units, key=lambda unit: (self.main in unit, rank(unit)))

    def subassemblies(self, present: Parts) -> list[Parts]:
        """Those of the CAD tree that could come off these parts whole, the largest first."""
        return [group for group in self._built_apart if group < present]

    def direction(self, group: Parts) -> Array | None:
        """From which it should come."""
        return self.precedence.axes.get(min(group)) if len(group) == 1 else None

    def to_order(self, present: Parts, moved: Parts, turned: bool) -> Iterator[Objection]:
        """What speaks against these parts going on last, whatever their path."""
        staying, named = present - moved, self._scene.named
        if not staying:
            return
        for part in sorted(moved):
            if later := self._later.get(part, set()) & staying:
                yield Objection(_OUT_OF_ORDER, f"{self._name(part)} goes on after {listed(named(later), 2)}.")
            elif (closing := self.precedence.closings.get(part)) and closing.mate in staying:
                if not moved <= self.precedence.fasteners.keys():
                    yield Objection(_OUT_OF_ORDER, f"{self._name(part)} is not turned into its thread.")
                yield from self.to_tools(part, present)
            elif not moved <= self.precedence.fasteners.keys() and self._enters(part, staying):
                yield Objection(_OUT_OF_ORDER, f"{self._name(part)} arrives with other parts.")
        own = {pattern for part in moved for pattern in self._patterns_with[part]}
        for pattern in sorted(own | self._half_done(present), key=self._number_of.__getitem__):
            yield from self._to_pattern(pattern, present, moved, turned)

    def to_path(self, trial: Trial) -> Iterator[Objection]:
        moved, line, pose = trial.way.moved, trial.way.moves[0][1], trial.world_from_assembly
        if not trial.way.staying or pose is None:
            return
        fastener = self.precedence.fasteners.get(min(moved)) if len(moved) == 1 else None
        if min(moved) in self.precedence.axes and fastener and abs(line.direction @ fastener.axis) < _ALONG:
            yield Objection(_OUT_OF_LINE, f"{self._name(min(moved))} does not come in along its axis.")
        rise = float(line.direction @ pose[2, :3])
        if self._by_robot and trial.vice and fastener and fastener.kind == "screw" and rise > -0.5:
            out = pose[:3, :3] @ line.direction
            if hinders_screwdriver(head_of(self._scene.solids[min(moved)], pose, out), out, trial.vice):
                yield Objection(_BEYOND_A_ROBOT)
        if rise < 0.5:
            from_below = _BEYOND_A_ROBOT if self._by_robot else _FROM_BELOW
            pattern = self._pattern_of.get(min(moved))
            follows_bolt = pattern is not None and min(moved) not in pattern.screws and bool(pattern.nuts)
            yield Objection(_FROM_THE_SIDE if rise > -0.5 or follows_bolt else from_below)

    def to_handling(self, node: Node, trial: Trial, turned: bool, statics: Statics) -> Iterator[Objection]:
        """Once it is known what is held."""
        scene = self._scene
        for part in sorted(trial.held):
            if not is_free(self._finger_ways(part), node.parts):
                yield Objection(_NO_ROOM, f"No finger reaches {self._name(part)}; hold it with a rod or with grease.")
        pose = trial.world_from_assembly
        if node.parent is None and trial.held and pose is not None and statics.falling(node.parts, pose):
            yield Objection(_SPILLS, f"In this pose, {listed(scene.named(trial.held))} cannot be let go at the end.")
        if turned and pose is not None and node.world_from_assembly is not None:
            handle = self.main if self.main in node.parts else max(sorted(node.parts), key=scene.masses.__getitem__)
            held = frozenset([handle, *sorted(node.holds | trial.held)[:1]])
            ups = pose[2, :3], node.world_from_assembly[2, :3]
            if loose := scene.named(spilt(statics, self._paths, scene, node.parts, held, ups)):
                yield Objection(_SPILLS, f"In the turn-over that follows, keep {listed(loose, 3)} from falling out.")

    def _is_self_contained(self, node: Parts, units: Sequence[Parts]) -> bool:
        """Whether it has joints of its own, and shares none of its fasteners with other parts."""
        if self.main in node or any(unit & node and not unit < node for unit in units):
            return False
        closings = [(part, closing) for part, closing in self.precedence.closings.items() if part in node]
        inside = all(closing.mate in node and node.issuperset(closing.clamps) for _, closing in closings)
        return bool(closings) and inside and not node <= self.precedence.fasteners.keys()

    def _enters(self, part: int, staying: Parts) -> bool:
        return part in self.precedence.axes and any(part in self._later.get(other, ()) for other in staying)

    def to_tools(self, part: int, present: Parts) -> Iterator[Objection]:
        closing = self.precedence.closings[part]
        for turned in (part, closing.mate) if closing.countered else (part,):
            ways = self._tool_ways(turned)
            if not is_free(ways, present):
                tool = tool_for(self.precedence.fasteners[turned]).name
                blockers: Parts = min([way & present for way in ways], key=len)
                nearest = listed(self._scene.named(blockers), 3)
                caution = f"There is no room for the {tool} on {self._name(turned)}, beside {nearest}."
                yield Objection(_NO_TOOL, caution, blockers)

    def _find_half_done(self, present: Parts) -> set[Pattern]:
        return {each for each in self.precedence.patterns if 0 < len(each.turned & present) < len(each.turned)}

    def _to_pattern(self, pattern: Pattern, present: Parts, moved: Parts, turned: bool) -> Iterator[Objection]:
        there = pattern.turned & present
        if there and there != pattern.turned:
            if not moved <= pattern.members:
                yield Objection(_INTERRUPTS, f"This interrupts the joint of {self._name(pattern.screws[0])}.")
            elif turned:
                yield Objection(_INTERRUPTS, f"The joint of {self._name(pattern.screws[0])} is turned over half done.")
        elif there and len(moved) == 1 and moved <= there and not self._is_ready(pattern, present):
            yield Objection(_TOO_SOON)

    def _is_ready(self, pattern: Pattern, present: Parts) -> bool:
        """Whether all of a joint can be undone now, and the part that it frees can then come off."""
        if (pattern, present) not in self._ready:
            self._ready[pattern, present] = not any(self._hindrances(pattern, present - pattern.members))
        return self._ready[pattern, present]

    def _hindrances(self, pattern: Pattern, rest: Parts) -> Iterator[bool]:
        closings, turned = self.precedence.closings, sorted(pattern.turned)
        yield any(self._later.get(part, set()) & rest for part in turned)
        yield any(next(self.to_tools(part, rest), None) for part in turned if part in closings)
        for part in turned:
            others = rest - self._scene.neighbours[part]  # its own holes take long to sweep, and may have threads
            yield self._paths.blocked_pair([part], others, self.precedence.axes[part]) is not None
        top = next((closings[part].clamps[0] for part in turned if part in closings and closings[part].clamps), None)
        if top is not None and top != self.main and not self._later[top] & rest:
            yield self._paths.why_blocked(self._unit_of[top], rest - self._unit_of[top]) is not None

    def _still_fastened(self, pattern: Pattern, present: Parts) -> int:
        """How many other fasteners bear on the first part that this joint clamps."""
        closings = self.precedence.closings
        clamps = next((closings[part].clamps for part in sorted(pattern.turned) if part in closings), ())
        return len((self._later[clamps[0]] & present) - pattern.members) if clamps else 0

    def _find_tool_ways(self, part: int) -> list[Parts]:
        fastener, pattern = self.precedence.fasteners[part], self._pattern_of.get(part)
        closing = self.precedence.closings.get(part)
        own = {part, *(pattern.members - pattern.turned if pattern else ())}
        own |= {closing.mate} if closing and fastener.kind != "screw" else set()
        return tool_ways(self._scene, fastener, tool_for(fastener), self.precedence.axes[part], frozenset(own))

    def _name(self, part: int) -> str:
        return self._scene.names[part]
