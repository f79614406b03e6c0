"""For each unit, its ways out of the whole product, and what stands in each.

The ways do not depend on what has been taken off, so taking parts off never blocks another.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.geometry.motions import direction_key, group_collision
from asap.geometry.scene import Parts, Scene
from asap.paths.separations import Separation, line_out
from asap.paths.straight import StraightPaths
from asap.search.constraints import Constraints


@dataclass(frozen=True, eq=False)
class Exit:
    """A direction, in which any unit may go; or else a way from the higher rungs, for its own parts alone."""

    direction: Array | None = None
    way: Separation | None = None
    blocks: dict[int, bool] = field(default_factory=dict)  # whether a part that the way did not know stops it


class Exits:
    def __init__(
        self, scene: Scene, paths: StraightPaths, units: Sequence[Parts], rules: Constraints, deadline: Deadline
    ) -> None:
        self._scene = scene
        self._paths = paths
        self._deadline = deadline
        self._before = rules.before
        self.fixed = rules.fixed
        self.unit_of = {part: unit for unit in units for part in unit}
        self._straight: dict[bytes, Exit] = {}
        self._own: dict[Parts, list[Exit]] = {}
        self._learnt: dict[Parts, list[Exit]] = {unit: [] for unit in units}

    def learn(self, way: Separation) -> None:
        """Add a way that was found among some of the parts, for whichever side of it is to move."""
        ways = [way, *map(way.seen_from, way.groups)]
        if len(way.moves) == 1 and len(way.moves[0][1].lead):  # a bolt can turn out of its nut, and the plate stay
            for whole in ways[:2]:
                near = frozenset().union(*(self._scene.neighbours[part] for part in whole.staying))
                alone = [unit for unit in self.units_in(whole.moved & near) if unit != whole.moved]
                ways += [Separation([(unit, whole.moves[0][1])], whole.staying) for unit in alone]
        for each in ways:
            (_, line), *others = each.moves
            found = Exit(way=each) if others or len(line.lead) else self._along(line.direction)
            for unit in self.units_in(each.moved):
                self._learnt[unit].append(found)

    def of(self, unit: Parts) -> list[Exit]:
        if unit not in self._own:
            directions = self._paths.ranked(unit, self._scene.everything - unit, None)
            self._own[unit] = [self._along(direction) for direction in directions]
        return list(dict.fromkeys(self._own[unit] + self._learnt[unit]))

    def units_in(self, parts: Parts) -> list[Parts]:
        return list(dict.fromkeys(self.unit_of[part] for part in sorted(parts)))

    def can_take(self, unit: Parts, out: Exit) -> bool:
        return out.way is None or unit <= out.way.moved

    def blockers(self, unit: Parts, out: Exit, among: Parts) -> Iterator[Parts]:
        """The units that have to go before this one, or with it. Each costs sweeps, so ask only for those needed."""
        among -= unit
        while (part := self._blocker(unit, out, among)) is not None:
            yield self.unit_of[part]
            among -= self.unit_of[part]

    def way_out(self, unit: Parts, present: Parts, movable: Parts, alone: bool) -> Separation | None:
        """A way for the unit to leave: alone, or with the fewest movable units that it can push along."""
        best = None
        for out in self.of(unit):
            group = self._pushed(unit, out, present, unit if alone else movable)
            way = None if group is None else self._way(group, out, present)
            if way is not None and way.moved == unit:
                return way
            best = way if way is not None and (best is None or len(way.moved) < len(best.moved)) else best
        return best

    def _along(self, direction: Array) -> Exit:
        return self._straight.setdefault(direction_key(direction), Exit(direction))

    def _pushed(self, unit: Parts, out: Exit, present: Parts, movable: Parts) -> Parts | None:
        group = unit
        members = [unit]
        for member in members:
            if self._blocker(member, out, present - movable) is not None:
                return None
            for blocker in self.blockers(member, out, present & movable - group):
                if not self.can_take(blocker, out):
                    return None
                group |= blocker
                members.append(blocker)
        return group

    def _way(self, group: Parts, out: Exit, present: Parts) -> Separation | None:
        scene = self._scene
        staying = present - group
        if out.way is None:
            assert out.direction is not None
            return Separation([(group, line_out(scene, group, staying, out.direction))], staying) if staying else None
        moves = [(own & group, line) for own, line in out.way.moves if own & group]
        if len(moves) == 1:
            moves = [(own, line_out(scene, own, staying, line.direction, line.lead)) for own, line in moves]
        return Separation(moves, staying) if staying or len(moves) > 1 else None

    def _blocker(self, unit: Parts, out: Exit, among: Parts) -> int | None:
        self._deadline.check()
        for first, second in self._before:
            if first in unit and second in among:
                return second
        if out.way is None:
            assert out.direction is not None
            pair = self._paths.blocked_pair(unit, among, out.direction)
            return None if pair is None else pair[1]
        unknown = (part for part in sorted(among - out.way.parts) if self._stops(part, out))
        return min(among & out.way.moved) if among & out.way.moved else next(unknown, None)

    def _stops(self, part: int, out: Exit) -> bool:
        assert out.way is not None
        if part not in out.blocks:
            self._deadline.check()
            scene = self._scene
            out.blocks[part] = any(
                group_collision(scene, sorted(group), [part], start, end) is not None
                for group, line in out.way.moves
                for start, end in pairwise(
                    line_out(scene, group, scene.everything - group, line.direction, line.lead).path[::-1]
                )
                if not np.array_equal(start, end)
            )
        return out.blocks[part]
