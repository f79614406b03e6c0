"""Chains of straight moves, and interlocks: bodies slide in turn or together until they come apart.

A breadth-first search over the bodies' offsets. A move takes a body with all that it pushes, as far
as the next contact, or to where one flat face clears another and so may open a new way.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from itertools import groupby

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.transforms import translation
from asap.geometry.axes import dominant_axes
from asap.geometry.motions import PLANNED, slide_collision
from asap.geometry.scene import Parts, Scene
from asap.geometry.sweeps import SweepEffort
from asap.paths.headway import Headway
from asap.paths.separations import STANDOFF, ExtractionPath, Separation

_Bodies = frozenset[int]
_Move = tuple[_Bodies, Array]  # who moves, and by how much
_Trail = tuple["_Trail", _Move] | None

_AXES = 4
_LEAST_MOVE = 0.03  # of the smallest body's diagonal; less is only play
_MOST_LEVELS = 60
# Work, in the simulator's units.
_SWEEP_WORK, _VISIT_WORK, _STATE_WORK, _TABLE_WORK = 150, 0.035, 15, 500


class SlidingSearch:
    """Iterate over `search()`: it yields the work done since last time, and returns the way or None."""

    def __init__(self, scene: Scene, bodies: Sequence[Parts], deadline: Deadline) -> None:
        self._scene, self._bodies, self._deadline = scene, bodies, deadline
        self._hulls = [scene.hull_points(body) for body in bodies]
        smallest = min(float(np.linalg.norm(np.ptp(hull, axis=0))) for hull in self._hulls)
        self._least = max(_LEAST_MOVE * smallest, 3 * min(scene.tolerance, 0.02 * smallest))
        solids = [[scene.solids[part] for part in sorted(body)] for body in bodies]
        shapes = [solid for body in solids for solid in body]
        weights = np.concatenate([solid.diagonal / (2 + np.arange(len(solid.axes))) for solid in shapes])
        axes = dominant_axes(np.vstack([np.eye(3), *(s.axes for s in shapes)]), np.r_[[1e-12] * 3, weights], _AXES)
        self._directions = np.vstack([axes, -axes])
        # By body and direction: the levels of the flat faces that look that way.
        self._levels = [[self._face_levels(body, way) for way in self._directions] for body in bodies]
        self._headway = Headway()
        self._rooms: dict[tuple[int, int, int, bytes], float] = {}

    def search(self) -> Generator[float, None, Separation | None]:
        everyone = frozenset(range(len(self._bodies)))
        moves = yield from self._untangled(everyone, np.zeros((len(everyone), 3)), [])
        return None if moves is None else self._way(moves)

    def _face_levels(self, body: Parts, direction: Array) -> Array:
        levels, areas = [], []
        for solid in (self._scene.solids[part] for part in sorted(body)):
            flat = solid.area_vectors @ direction > 0.9999 * solid.areas
            levels.append(solid.vertices[solid.faces[flat, 0]] @ direction)
            areas.append(solid.areas[flat])
        found = np.concatenate(levels)
        _, first, same = np.unique(np.rint(found / self._least * 20), return_index=True, return_inverse=True)
        return found[first[np.argsort(-np.bincount(same, np.concatenate(areas)), kind="stable")[:_MOST_LEVELS]]]

    def _untangled(
        self, members: _Bodies, offsets: Array, earlier: list[_Move]
    ) -> Generator[float, None, list[_Move] | None]:
        """Moves that part the members, and go on until any two that have ever shifted on each other are apart.

        A step joins groups that are rigid throughout, so a body that was only nudged cannot stay behind.
        """
        found = yield from self._first_parting(members, offsets)
        if found is None:
            return None
        moves, leaving, direction = found
        offsets = _frames(offsets, moves)[-1]
        later: list[_Move] = []
        for side in (leaving, members - leaving):
            if len(_rigid_groups(side, earlier + moves)) > 1:
                further = yield from self._untangled(side, offsets, earlier + moves)
                if further is None:
                    return None
                later += further
        # Far enough that the two sides stay apart, whatever each does next.
        along = _frames(offsets, later) @ direction
        rear = min((self._hulls[body] @ direction).min() + along[:, body].min() for body in leaving)
        front = max((self._hulls[body] @ direction).max() + along[:, body].max() for body in members - leaving)
        return [*moves, (leaving, direction * (max(front - rear, 0.0) + STANDOFF * self._scene.size)), *later]

    def _first_parting(
        self, members: _Bodies, start: Array
    ) -> Generator[float, None, tuple[list[_Move], _Bodies, Array] | None]:
        order = sorted(members)

        def key(offsets: Array) -> bytes:
            return np.rint((offsets[order] - offsets[order[0]]) / self._least).astype(np.int32).tobytes()

        queue: deque[tuple[Array, _Trail]] = deque([(start, None)])
        seen = {key(start)}
        while queue:
            offsets, trail = queue.popleft()
            self._headway.note_new_state()
            for way in range(len(self._directions) // 2):  # the other half mirrors these
                rooms = yield from self._room_table(order, offsets, way)
                yield self._headway.counted(_STATE_WORK * len(order) ** 2 + _TABLE_WORK)
                for leaving in _closed_sets(order, rooms < math.inf):
                    return _moves_of(trail), leaving, self._directions[way]
                for heading, table in ((way, rooms), (way + len(self._directions) // 2, rooms.T)):
                    for moving in _closed_sets(order, table < self._least):
                        inside = np.isin(order, list(moving))
                        room = float(table[np.ix_(inside, ~inside)].min())
                        move = moving, self._directions[heading] * self._stop(moving, members, offsets, heading, room)
                        after = _frames(offsets, [move])[-1]
                        if key(after) not in seen:
                            seen.add(key(after))
                            queue.append((after, (trail, move)))
        return None

    def _room_table(self, order: list[int], offsets: Array, way: int) -> Generator[float, None, Array]:
        """How far each body can slide before it meets each other one."""
        rooms = np.full((len(order), len(order)), math.inf)
        shifts = offsets[order, None] - offsets[order]
        keys = np.rint(shifts / self._least * 200).astype(np.int32)
        for i, a in enumerate(order):
            for j, b in enumerate(order):
                if a != b:
                    key = (a, b, way, keys[i, j].tobytes())
                    if key not in self._rooms:
                        self._rooms[key] = yield from self._room(a, b, way, shifts[i, j])
                    rooms[i, j] = self._rooms[key]
        return rooms

    def _room(self, first: int, second: int, way: int, shift: Array) -> Generator[float, None, float]:
        scene, direction, start = self._scene, self._directions[way], translation(shift)
        step = np.where(np.abs(direction) < 1e-12, 1e-12, direction)
        fronts, backs = self._levels[first][way], self._levels[second][self._opposite(way)]
        contacts = self._distances(-backs[:, None] - fronts - shift @ direction)
        room = math.inf
        for a, b in ((a, b) for a in sorted(self._bodies[first]) for b in sorted(self._bodies[second])):
            ends = (np.array([scene.lows[b] - scene.highs[a], scene.highs[b] - scene.lows[a]]) - shift) / step
            leave = float(ends.max(axis=0).min())

            def hits(length: float, a: int = a, b: int = b) -> Generator[float, None, bool]:
                self._deadline.check()
                effort = SweepEffort()
                place = slide_collision(scene, a, b, start, direction, length, effort=effort)
                yield self._headway.counted(_SWEEP_WORK + _VISIT_WORK * effort.visits)
                return place is not None

            if max(float(ends.min(axis=0).max()), 0.0) > min(leave, room) or not (yield from hits(min(leave, room))):
                continue
            if (yield from hits(self._least)):
                return 0.0
            sunk = scene.overlap(a, b) + PLANNED * scene.pair_tolerance(a, b)
            low, high = self._least, min(leave, room)
            # Flat faces meet at known distances, which saves most of the halving.
            for contact in contacts[(contacts > low) & (contacts < high)][:8]:
                if (yield from hits(contact + 1.5 * sunk)):
                    low, high = (low, contact) if (yield from hits(contact)) else (contact, contact)
                    break
                low = contact
            while high - low > 0.3 * sunk:
                middle = (low + high) / 2
                low, high = (low, middle) if (yield from hits(middle)) else (middle, high)
            room = low if low == high else low - sunk
        return room

    def _opposite(self, way: int) -> int:
        return (way + len(self._directions) // 2) % len(self._directions)

    def _distances(self, table: Array) -> Array:
        distances = np.sort(table.ravel())
        return distances[np.diff(distances, prepend=-math.inf) > 1e-3 * self._least]

    def _passings(self, moving: int, other: int, way: int, shift: Array) -> Array:
        """The distances at which a rear face of one body clears a face of the other."""
        rears, ends = self._levels[moving][self._opposite(way)], self._levels[other][way]
        return (ends[:, None] + rears).ravel() - shift @ self._directions[way]

    def _stop(self, moving: _Bodies, members: _Bodies, offsets: Array, way: int, room: float) -> float:
        """How far a move goes: just past the next faces that clear each other, or else to the contact."""
        pairs = [(a, b) for a in moving for b in members - moving]
        stops = np.concatenate([[room], *(self._passings(a, b, way, offsets[a] - offsets[b]) for a, b in pairs)])
        stops = stops[(stops >= self._least) & (stops <= room)]
        return float(stops[stops < stops.min() + self._least].max())

    def _way(self, moves: list[_Move]) -> Separation:
        # A move that goes on where the last one stopped is the same move.
        runs = groupby(moves, lambda move: (move[0], np.round(move[1] / np.linalg.norm(move[1]), 6).tolist()))
        moves = [(who, np.sum([shift for _, shift in run], axis=0)) for (who, _), run in runs]
        groups = _rigid_groups(frozenset(range(len(self._bodies))), moves)
        parts = [frozenset().union(*(self._bodies[body] for body in group)) for group in groups]
        staying = int(np.argmax([sum(self._scene.solids[part].bulk.volume for part in each) for each in parts]))
        frames, lines = _frames(np.zeros((len(self._bodies), 3)), moves), []
        for group in groups:
            offsets = frames[:, min(group)] - frames[:, min(groups[staying])]
            lines.append(ExtractionPath.through([translation(at) for at in offsets[::-1]]))
        return Separation([move for index, move in enumerate(zip(parts, lines)) if index != staying], parts[staying])


def _closed_sets(order: list[int], blocked: Array) -> Iterator[_Bodies]:
    """Each body with all that it pushes, unless that is everything; the smallest first."""
    reach = blocked | np.eye(len(order), dtype=bool)
    for _ in range(len(order).bit_length()):
        reach = reach.astype(np.float32) @ reach.astype(np.float32) > 0
    rows = {row.tobytes(): row for row in reach if not row.all()}
    for row in sorted(rows.values(), key=np.count_nonzero):
        yield frozenset(order[index] for index in np.flatnonzero(row))


def _moves_of(trail: _Trail) -> list[_Move]:
    moves = []
    while trail is not None:
        trail, move = trail
        moves.append(move)
    return moves[::-1]


def _frames(start: Array, moves: list[_Move]) -> Array:
    frames = [start]
    for who, shift in moves:
        frames.append(frames[-1].copy())
        frames[-1][list(who)] += shift
    return np.array(frames)


def _rigid_groups(members: _Bodies, moves: list[_Move]) -> list[_Bodies]:
    """The members, grouped by which of the moves they made."""
    groups: dict[tuple[bool, ...], set[int]] = {}
    for body in sorted(members):
        groups.setdefault(tuple(body in who for who, _ in moves), set()).add(body)
    return [frozenset(group) for group in groups.values()]
