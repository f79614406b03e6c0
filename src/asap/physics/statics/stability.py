"""Which parts fall, and the fewest to hold so that none does."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.groups import connected_groups
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.dropping import Dropper
from asap.physics.statics.resting import Rest
from asap.physics.statics.way_up import WayUp, way_up

_FEW_BODIES = 16  # are quicker to solve as one
_BRANCHES = 3  # falling parts tried in place of the greedy choice
_MAX_EXACT_HOLDS = 3  # larger sets are only pruned


class Statics:
    """Stability of any subset of a scene. Parts that share a joint move as one body.

    A search may give `most_bodies`: what falls among that many round it, with the rest held, is taken to fall.
    It may also give `most_simulation`: after that much work, what statics cannot settle is taken to fall.
    Parts `may_sag` in plans of rule set 1: they stand wherever the solver finds them a rest.
    """

    def __init__(
        self,
        scene: Scene,
        friction: float,
        joints: Iterable[tuple[int, int]] = (),
        fixed: Parts = frozenset(),
        deadline: Deadline | None = None,
        method: str = "statics",
        most_bodies: float = math.inf,
        may_sag: bool = False,
        most_simulation: float = math.inf,
    ) -> None:
        self._most_simulation = most_simulation
        self._scene, self._friction, self._fixed = scene, friction, fixed
        self._method, self._most_bodies, self._may_sag = method, most_bodies, may_sag
        self._deadline = deadline or Deadline()
        self._joined: list[set[int]] = [set() for _ in scene.solids]
        self._joints = np.array([*joints], dtype=np.int64).reshape(-1, 2)
        for a, b in self._joints.tolist():
            self._joined[a].add(b)
            self._joined[b].add(a)
        self._alone = {part: frozenset([part]) for part, others in enumerate(self._joined) if not others}
        self._dropper = Dropper(scene, friction, self._deadline, may_sag)
        self._states: dict[tuple[WayUp, Parts, Parts], Rest] = {}

    @property
    def has_stopped_simulating(self) -> bool:
        return self._dropper.work > self._most_simulation

    def bodies(self, parts: Parts) -> list[Parts]:
        """In the order of their first parts."""
        joined = {min(body): body for body in connected_groups(parts.difference(self._alone), self._joined.__getitem__)}
        return [joined.get(part) or self._alone[part] for part in sorted([*joined, *self._alone.keys() & parts])]

    def falling(self, parts: Parts, world_from_assembly: Array, held: Parts = frozenset()) -> Parts:
        """The parts that are first to fall when all but `held` are let go."""
        return self.rest(parts, world_from_assembly, held).falling

    def rest(self, parts: Parts, world_from_assembly: Array, held: Parts = frozenset()) -> Rest:
        way = way_up(self._scene, self._friction, self._may_sag, world_from_assembly)
        state = way, parts, (held | self._fixed) & parts
        if state not in self._states:
            self._states[state] = self._let_go(*state)
        return self._states[state]

    def bearing(self, parts: Parts, world_from_assembly: Array) -> Parts:
        """Those of the parts on which another of them lies."""
        return way_up(self._scene, self._friction, self._may_sag, world_from_assembly).stacking.bearing(parts)

    def fewest_holds(
        self, parts: Parts, world_from_assembly: Array, most: int, held: Parts = frozenset(), never: Parts = frozenset()
    ) -> Parts | None:
        """A least set of at most `most` parts, with `held` and without `never`, that keeps all from falling.

        Holding the heaviest falling part, again and again, gives a first answer. Smaller sets are
        then sought among the other falling parts.
        """

        def search(holds: Parts, spare: int, branches: int) -> Parts | None:
            falling = self.falling(parts, world_from_assembly, holds)
            if not falling:
                return holds
            heaps = connected_groups(falling, lambda part: self._scene.neighbours[part] | self._joined[part])
            if len(heaps) > spare:
                return None
            for part in self._worth_holding(heaps[0], parts, never)[:branches]:
                if (found := search(holds | {part}, spare - 1, branches)) is not None:
                    return found
            return None

        if len(held) > most:
            return None
        best = search(held, most - len(held), 1)
        if best is not None:
            best = self.without_needless(parts, world_from_assembly, best, keep=held)
        spare = (most if best is None else len(best) - 1) - len(held)
        for size in range(1, min(spare, _MAX_EXACT_HOLDS) + 1):
            if (found := search(held, size, _BRANCHES)) is not None:
                return found
        return best

    def without_needless(
        self, parts: Parts, world_from_assembly: Array, held: Parts, keep: Parts = frozenset()
    ) -> Parts:
        for part in sorted(held - keep):
            if not self.falling(parts, world_from_assembly, held - {part}):
                held -= {part}
        return held

    def _worth_holding(self, heap: Parts, parts: Parts, never: Parts) -> list[int]:
        """One part of each falling body: the heaviest, then those that bear on what still stands."""
        masses, neighbours = self._scene.masses, self._scene.neighbours
        bodies = [sorted(body - never) for body in self.bodies(heap)]
        heads = [max(body, key=masses.__getitem__) for body in bodies if body]
        heads.sort(key=lambda part: -masses[part])
        return heads[:1] + sorted(heads[1:], key=lambda part: not neighbours[part] & (parts - heap))

    def _let_go(self, way: WayUp, parts: Parts, held: Parts) -> Rest:
        may_be_many = len(self._scene.solids) > _FEW_BODIES and self._method != "simulation"
        if may_be_many and way.stacking.stands(parts, held, self._joints):
            return Rest()
        bodies, whole = self.bodies(parts), partial(self._as_one, way)
        anchored = frozenset().union(*(body for body in bodies if not held.isdisjoint(body))) if held else held
        free = [body for body in bodies if anchored.isdisjoint(body)] if held else bodies
        if may_be_many and len(free) > _FEW_BODIES:
            return way.load_paths.rest(free, anchored, whole, self._most_bodies, self._deadline)
        neighbours, rests = self._scene.neighbours, []
        # Groups that touch only through held parts or the table cannot affect each other.
        for group in connected_groups(parts - anchored, lambda part: neighbours[part] | self._joined[part]):
            around = anchored & frozenset().union(*(neighbours[part] for part in group))
            rests.append(whole([body for body in free if body <= group], around))
        return Rest.of_all(rests)

    def _as_one(self, way: WayUp, bodies: Sequence[Parts], around: Parts) -> Rest:
        group = frozenset(bodies), around
        self._deadline.check()
        if self._method != "simulation":
            if group not in way.balances:
                way.balances[group] = way.balancer.let_go(bodies, around)
            if way.balances[group].is_sure or self._method == "statics" or self.has_stopped_simulating:
                return way.balances[group]
        if group not in way.simulated:
            way.simulated[group] = self._dropper.rest(bodies, around, way.world_from_assembly)
        return way.simulated[group]
