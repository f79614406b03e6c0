"""Which parts fall, and the fewest to hold so that none does."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from asap.geometry.contacts import Contacts, table_contacts
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.model.transforms import apply, inverse, upright
from asap.physics.dropping import Dropper
from asap.physics.equilibrium import PLAY, Patch, settle

_NUDGE = 0.01  # rad of tilt that a part balanced on an edge has to bear
_EDGE_WIDTH = 1e-3  # of the product's longest side
_BRANCHES = 3  # falling parts tried in place of the greedy choice
_MAX_EXACT_HOLDS = 3  # larger sets are only pruned


def connected_groups(parts: Iterable[int], links: Callable[[int], Iterable[int]]) -> list[Parts]:
    left, groups = set(parts), []
    for seed in sorted(left):
        if seed in left:
            left.remove(seed)
            group = [seed]
            for member in group:
                found = left.intersection(links(member))
                left -= found
                group += found
            groups.append(frozenset(group))
    return groups


class Statics:
    """Stability of any subset of a scene. Parts that share a joint move as one body."""

    def __init__(
        self,
        scene: Scene,
        friction: float,
        joints: Iterable[tuple[int, int]] = (),
        fixed: Parts = frozenset(),
        deadline: Deadline | None = None,
        method: str = "statics",
    ) -> None:
        self._scene, self._friction, self._fixed = scene, friction, fixed
        self._method = method
        self._deadline = deadline or Deadline()
        self._joined: list[set[int]] = [set() for _ in scene.solids]
        for a, b in joints:
            self._joined[a].add(b)
            self._joined[b].add(a)
        self._dropper = Dropper(scene, friction, self._deadline)
        self._on_table: dict[tuple[bytes, int], Contacts] = {}
        self._bulks: dict[Parts, tuple[float, Array, float]] = {}
        self._verdicts: dict[tuple[bytes, frozenset[Parts], Parts], Parts] = {}

    def reuse(self, other: Statics) -> None:
        """Share the verdicts of one with the same scene, friction and method. The joints may differ."""
        self._verdicts = other._verdicts

    def bodies(self, parts: Parts) -> list[Parts]:
        return connected_groups(parts, self._joined.__getitem__)

    def falling(self, parts: Parts, world_from_assembly: Array, held: Parts = frozenset()) -> Parts:
        """The parts that are first to fall when all but `held` are let go."""
        anchored = (held | self._fixed) & parts
        free = frozenset().union(*(body for body in self.bodies(parts) if not body & anchored))
        neighbours, result = self._scene.neighbours, frozenset[int]()
        # Groups that touch only through held parts or the table cannot affect each other.
        for group in connected_groups(free, lambda part: neighbours[part] | self._joined[part]):
            around = (parts - group) & frozenset().union(*(neighbours[part] for part in group))
            key = (self._level(world_from_assembly), frozenset(self.bodies(group)), around)
            if key not in self._verdicts:
                self._deadline.check()
                self._verdicts[key] = self._let_go(group, around, world_from_assembly)
            result |= self._verdicts[key]
        return result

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

    def _level(self, world_from_assembly: Array) -> bytes:
        """Which way is up, and where the table is; the same after a pose has been written and read."""
        return np.rint(world_from_assembly[2] * [1e7, 1e7, 1e7, 1e7 / self._scene.size]).astype(np.int64).tobytes()

    def _table(self, part: int, world_from_assembly: Array) -> Contacts:
        key = (world_from_assembly[2].tobytes(), part)
        if key not in self._on_table:
            found = table_contacts(apply(world_from_assembly, self._scene.solids[part].hull), self._scene.reach)
            normals = found.normals @ world_from_assembly[:3, :3]
            self._on_table[key] = Contacts(apply(inverse(world_from_assembly), found.points), normals, found.gaps)
        return self._on_table[key]

    def _bulk(self, body: Parts) -> tuple[float, Array, float]:
        """Its mass, its centre, and how far it reaches from there."""
        if body not in self._bulks:
            scene, centre = self._scene, self._scene.centre_of_mass(body)
            radius = np.linalg.norm(scene.hull_points(body) - centre, axis=1).max()
            self._bulks[body] = scene.masses[sorted(body)].sum(), centre, radius
        return self._bulks[body]

    def _let_go(self, group: Parts, around: Parts, world_from_assembly: Array) -> Parts:
        scene, size = self._scene, self._scene.size
        bodies = sorted(self.bodies(group), key=lambda body: sum(len(scene.neighbours[part] & group) for part in body))
        body_of = {part: index for index, body in enumerate(bodies) for part in body}
        if self._method == "simulation":
            falls = self._dropper.falls(bodies, around, world_from_assembly)
            return frozenset(part for part in group if falls[body_of[part]])
        touches = [(body_of[part], -1, self._table(part, world_from_assembly)) for part in sorted(group)]
        for part in sorted(group):
            for other in sorted(scene.neighbours[part] & (group | around)):
                if other in around or (other > part and body_of[other] != body_of[part]):
                    touches.append((body_of[part], body_of.get(other, -1), scene.contacts(part, other)))
        patches = [Patch(a, b, c.points / size, c.normals, c.gaps / size) for a, b, c in touches if len(c)]
        if all(patch.second >= 0 for patch in patches):
            return group

        masses, centres, radii = map(np.array, zip(*map(self._bulk, bodies)))
        weights = np.maximum(masses / masses.sum(), 1e-6)
        down, centres, radii = -world_from_assembly[2, :3], centres / size, radii / size
        falls, sure = settle(weights, centres, radii, down, patches, self._friction)
        if not falls.any() and (across := _knife_edge(patches, centres, down)) is not None:
            nudge = min(_NUDGE, self._friction / 2)
            falls, sure = settle(weights, centres, radii, down + nudge * across, patches, self._friction)
        if not sure and self._method == "auto":
            falls = self._dropper.falls(bodies, around, world_from_assembly)
        return frozenset(part for part in group if falls[body_of[part]])


def _knife_edge(patches: list[Patch], centres: Array, down: Array) -> Array | None:
    """A level direction in which some body would topple off the line or point that it is balanced on."""
    counts = [len(patch.gaps) for patch in patches]
    points, gaps = np.vstack([patch.points for patch in patches]), np.concatenate([patch.gaps for patch in patches])
    rise = np.vstack([patch.normals for patch in patches]) @ -down
    borne = np.where(rise > 0, *np.repeat([(patch.first, patch.second) for patch in patches], counts, axis=0).T)
    borne[np.abs(rise) < 0.1] = -1
    level = upright(-down)[:2, :3]
    for body, centre in enumerate(centres):
        own = np.flatnonzero(borne == body)
        if len(own):
            feet = points[own[gaps[own] <= max(gaps[own].min(), 0) + PLAY]] - centre
            spreads, axes = np.linalg.eigh(level @ feet.T @ feet @ level.T / len(feet))
            if spreads[0] < _EDGE_WIDTH**2 and (feet @ down).min() > 0:  # one that hangs swings back
                return axes[:, 0] @ level
    return None
