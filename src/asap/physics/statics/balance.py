"""One equilibrium problem: some bodies are let go in a pose, under loads, among parts that stay where they are."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, from_twist, inverse, upright
from asap.geometry.contacts import Contacts, table_contacts
from asap.geometry.rolling import as_round
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.equilibrium import PLAY, Bodies, Patches, Settled, settle
from asap.physics.statics.near_misses import without_near_misses
from asap.physics.statics.resting import Rest, judged

TABLE = -1
_NUDGE = 0.01  # rad of tilt that a part balanced on an edge has to bear
EDGE_WIDTH = 1e-3  # of the product's longest side
_FIRM = 10 * PLAY  # the furthest that a body may settle without disturbing those on it
_NEGLIGIBLE = 1e-3  # of all the weight, for all the loads that are not passed on; the solver leaves twice that
_SECOND_LOOKS = 8  # solves, each without the contacts that the last closed in vain
_SOLVE_WORK = 40  # in contacts
_SEATED = 0.3  # the least upward share of a normal that can bear weight

_Touch = tuple[int, int, Contacts]  # of a part with another, or with the table


@dataclass(frozen=True, eq=False)
class Balance(Rest):
    is_sure: bool = True
    is_firm: bool = True  # nothing settles far, or is balanced on an edge
    loads: dict[int, Array] = field(default_factory=dict)  # on each part around: force, and torque about the origin


class Balancer:
    """Forces are in kilograms, and lengths in product sizes."""

    def __init__(self, scene: Scene, friction: float, world_from_assembly: Array, may_sag: bool = False) -> None:
        self._may_sag = may_sag
        self._scene, self._friction, self._pose = scene, float(friction), world_from_assembly
        self._down, self._level = -world_from_assembly[2, :3], upright(world_from_assembly[2, :3])[:2, :3]
        self._feet, self._seats, self._bulk = cache(self._find_feet), cache(self._find_seats), cache(self._find_bulk)

    def seat_height(self, body: Parts) -> float:
        """Of the lowest place where the body would come to rest in the whole product; infinite if there is none."""
        return min(next((height for height, on in self._seats(part) if on not in body), math.inf) for part in body)

    def touches_of(self, part: int) -> Iterator[tuple[int, Contacts]]:
        """With the table, and with each neighbour in the whole product."""
        if (feet := self._feet(part)) is not None:
            yield TABLE, feet
        for other in sorted(self._scene.neighbours[part]):
            yield other, self._scene.contacts(part, other)

    def let_go(self, bodies: Sequence[Parts], around: Parts, above: Sequence[Balance] = ()) -> Balance:
        """`above` are the balances that put loads on these bodies."""
        scene = self._scene
        if len(bodies) > 1:  # the solver eliminates them in this order
            group = frozenset().union(*bodies)
            bodies = sorted(bodies, key=lambda body: sum(len(scene.neighbours[part] & group) for part in body))
        body_of = {part: number for number, body in enumerate(bodies) for part in body}
        touches = self._touches(body_of, around)
        for _ in range(_SECOND_LOOKS):
            balance = self._balance(bodies, body_of, touches, around, above)
            real = [self._real(touch, balance) for touch in touches] if balance.settled else touches
            if all(kept is touch for kept, touch in zip(real, touches)):
                return balance
            touches = [touch for touch in real if len(touch[2])]
        return Balance(frozenset().union(*balance.settled), is_sure=False)

    def _real(self, touch: _Touch, rest: Rest) -> _Touch:
        part, other, contacts = touch
        ours, theirs = rest.displacement(part), rest.displacement(other)
        if other == TABLE or ours is theirs:
            return touch
        kept = without_near_misses(self._scene, part, other, contacts, inverse(theirs) @ ours)
        return touch if kept is contacts else (part, other, kept)

    def _balance(
        self,
        bodies: Sequence[Parts],
        body_of: dict[int, int],
        touches: list[_Touch],
        around: Parts,
        above: Sequence[Balance],
    ) -> Balance:
        scene = self._scene
        if all(other in body_of for _, other, _ in touches):
            return Balance(frozenset(body_of))
        patches = Patches(
            np.array([(body_of[part], body_of.get(other, -1)) for part, other, _ in touches], dtype=np.int64),
            np.cumsum([0, *(len(contacts) for _, _, contacts in touches)]),
            np.concatenate([contacts.points for _, _, contacts in touches]) / scene.size,
            np.concatenate([contacts.normals for _, _, contacts in touches]),
            np.concatenate([contacts.gaps for _, _, contacts in touches]) / scene.size,
        )
        loaded, total = self._loaded(bodies, body_of, above)
        settled = verdict = self._settle(loaded, patches)
        across = None if settled.falls.any() else self._knife_edge(patches, loaded.centres)
        if across is not None:
            push = np.outer(loaded.weights, np.append(min(_NUDGE, self._friction / 2) * across, np.zeros(3)))
            verdict = self._settle(loaded._replace(loads=loaded.loads + push), patches)
        if verdict.falls.any():
            falling = frozenset(part for part in body_of if verdict.falls[body_of[part]])
            return Balance(falling, is_sure=bool(verdict.is_sure))
        rest = judged(scene, bodies, self._displacements(bodies, loaded.centres, settled), self._may_sag)
        if across is not None and not rest.falling:
            rest = Rest(
                judged(scene, bodies, self._displacements(bodies, loaded.centres, verdict), self._may_sag).falling,
                rest.settled,
            )
        if rest.falling:
            return Balance(rest.falling)
        loads: dict[int, Array] = {}
        felt = np.abs(settled.wrenches).max(axis=1) > _NEGLIGIBLE / len(touches)
        for (_, other, _), wrench, is_felt in zip(touches, -total * settled.wrenches, felt.tolist()):
            if is_felt and other in around:
                loads[other] = loads[other] + wrench if other in loads else wrench
        return Balance(settled=rest.settled, is_firm=across is None and not rest.settled, loads=loads)

    def _displacements(self, bodies: Sequence[Parts], centres: Array, settled: Settled) -> dict[Parts, Array]:
        """Of the bodies that settle by more than their play."""
        found = {}
        for index in np.flatnonzero(settled.travels > _FIRM).tolist():
            shift, turn = settled.motions[index, :3], settled.motions[index, 3:]
            at_origin = (shift - np.cross(turn, centres[index])) * self._scene.size
            found[bodies[index]] = from_twist(np.concatenate([at_origin, turn]))
        return found

    def _touches(self, body_of: dict[int, int], around: Parts) -> list[_Touch]:
        scene, members = self._scene, sorted(body_of)
        found = [(part, TABLE, feet) for part in members if (feet := self._feet(part)) is not None]
        present = around.union(members)
        for part in members:
            for other in sorted(scene.neighbours[part] & present):
                if other in around or (other > part and body_of[other] != body_of[part]):
                    found.append((part, other, scene.contacts(part, other)))
        return found

    def _loaded(
        self, bodies: Sequence[Parts], body_of: dict[int, int], above: Sequence[Balance]
    ) -> tuple[Bodies, float]:
        """The bodies, with forces as shares of all the weight; and that weight."""
        rows = np.array([self._bulk(body) for body in bodies])
        masses, radii, centres = rows[:, 0].copy(), rows[:, 1].copy(), rows[:, 2:].copy()
        loads, borne = np.zeros((len(bodies), 6)), np.zeros(len(bodies))
        if above:
            owners, wrenches = zip(*((body_of[p], w) for each in above for p, w in each.loads.items() if p in body_of))
            np.add.at(loads, np.array(owners), stacked := np.array(wrenches))
            borne += np.bincount(owners, np.sqrt((stacked[:, :3] ** 2).sum(axis=1)), len(bodies))
            ahead, behind = [1, 2, 0], [2, 0, 1]  # np.cross would take longer than the rest
            loads[:, 3:] -= centres[:, ahead] * loads[:, behind] - centres[:, behind] * loads[:, ahead]
        total = float(masses.sum() + borne.sum())
        own, loads = np.maximum(masses / total, 1e-6), loads / total
        loads[:, :3] += own[:, None] * self._down
        return Bodies(own + borne / total, centres, radii, loads), total

    def _settle(self, bodies: Bodies, patches: Patches) -> Settled:
        self._scene.statics_work += _SOLVE_WORK + len(patches.gaps)
        key = ("settle", *bodies, *patches, self._friction)
        return Settled(*self._scene.cache.recall(lambda: key, lambda: settle(bodies, patches, self._friction)))

    def _knife_edge(self, patches: Patches, centres: Array) -> Array | None:
        """A level direction in which some body would topple off the line or point that it is balanced on."""
        gaps, rise = patches.gaps, patches.normals @ -self._down
        first, second = patches.bodies.repeat(patches.starts[1:] - patches.starts[:-1], axis=0).T
        borne = np.where(rise >= 0.1, first, np.where(rise <= -0.1, second, -1))
        for body, centre in enumerate(centres):
            own = np.flatnonzero(borne == body)
            if len(own):
                feet = patches.points[own[gaps[own] <= max(gaps[own].min(), 0) + PLAY]] - centre
                flat = feet @ self._level.T
                spreads, axes = np.linalg.eigh(flat.T @ flat / len(feet))
                if spreads[0] < EDGE_WIDTH**2 and (feet @ self._down).min() > 0:  # one that hangs swings back
                    return axes[:, 0] @ self._level
        return None

    def _find_feet(self, part: int) -> Contacts | None:
        hull = apply(self._pose, self._scene.solids[part].hull)
        if hull[:, 2].min() > self._scene.reach:
            return None
        feet = table_contacts(hull, self._scene.reach).moved(inverse(self._pose))
        return as_round(feet, self._scene.solids[part], PLAY * self._scene.size)

    def _find_seats(self, part: int) -> list[tuple[float, int]]:
        """The height at which it would land on each part under it, or on the table, in the order of landing."""
        scene, seats = self._scene, []
        for other, contacts in self.touches_of(part):
            rise = contacts.normals @ -self._down
            if (under := np.flatnonzero(rise > _SEATED)).size:
                drops = np.maximum(contacts.gaps[under], 0) / rise[under] / scene.size
                height = (contacts.points[under[drops <= drops.min() + PLAY]] @ -self._down).min() / scene.size
                seats.append((int(drops.min() / _FIRM), round(float(height), 6), other))
        return [(height, other) for _, height, other in sorted(seats)]

    def _find_bulk(self, body: Parts) -> Array:
        """Its mass, how far it reaches from its centre, and that centre."""
        scene, centre = self._scene, self._scene.centre_of_mass(body)
        spokes = scene.hull_points(body) - centre
        radius = math.sqrt(np.einsum("ij,ij->i", spokes, spokes).max())
        return np.array([scene.masses[sorted(body)].sum(), radius / scene.size, *centre / scene.size])
