"""The third rung: search by pushing in the contact simulator.

The breadth-first search is Algorithm 1 of Assemble Them All. Random pushes from the least tried
states run beside it, as the two fail on different products.
"""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from asap.geometry.probes import Probes
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.model.transforms import apply, quaternion
from asap.paths.smoothing import smoothed
from asap.paths.ways import Line, line_out
from asap.physics.pushing import Pusher

_STRIDE = 0.02  # of the pair's size
_BURST = 4  # steps between two looks at the state
_MAX_BURSTS = 400
_SINKING = 0.25
_SPACING, _PROBES, _FINENESSES = 0.012, 2500, (1.0, 1.5, 2.2, 3.3)
_HEADINGS = 200
_PATIENCE, _PATIENCE_PER_STATE = 3000, 20  # random pushes in a row that may find nothing new


@dataclass(eq=False, slots=True)
class _State:
    poses: Array  # from its parent's last pose on
    parent: _State | None

    def trail(self) -> Array:
        pieces, state = [], self
        while state.parent is not None:
            pieces.append(state.poses)
            state = state.parent
        return np.concatenate([state.poses, *pieces[::-1]])


class _Seen:
    """States count as alike when place and orientation fall in one cell of a grid."""

    def __init__(self, centre: Array, width: float, angle: float) -> None:
        self._centre, self._width, self._half_angle = centre, width, angle / 2
        self._cells: set[bytes] = set()

    def is_new(self, pose: Array) -> bool:
        shift = pose[:3, :3] @ self._centre + pose[:3, 3] - self._centre
        cell = np.rint(np.concatenate([shift / self._width, quaternion(pose)[:3] / self._half_angle]))
        count = len(self._cells)
        self._cells.add(cell.astype(np.int16).tobytes())
        return len(self._cells) > count


class ForcedSearch:
    """Looks for a way for `moving` to leave `fixed`, a little at a time."""

    def __init__(self, scene: Scene, moving: Parts, fixed: Parts, seed: int, deadline: Deadline) -> None:
        self._scene, self._moving, self._fixed, self._deadline = scene, moving, fixed, deadline
        self._rng = np.random.default_rng([seed, *sorted(moving)])
        self._hull, others = scene.hull_points(moving), scene.hull_points(fixed)
        own_size, other_size = (float(np.linalg.norm(np.ptp(hull, axis=0))) for hull in (self._hull, others))
        self._size = min((own_size * other_size) ** 0.5, 2 * own_size)
        largest = scene.solids[max(sorted(moving), key=lambda part: scene.solids[part].diagonal)]
        self._principal = np.linalg.eigh(largest.bulk.inertia)[1].T
        headings = np.vstack([self._principal, np.eye(3), self._rng.normal(size=(_HEADINGS // 2, 3))])
        self._headings = np.vstack([headings, -headings]) / np.linalg.norm([*headings, *headings], axis=1)[:, None]
        self._fronts = (others @ self._headings.T).max(axis=0)
        self._pusher: Pusher

    def search(self) -> Generator[float, None, Line | None]:
        """Yields the work done since last time, and returns the way out or None."""
        scene = self._scene
        for fineness in _FINENESSES:

            def probes(part: int, fineness: float = fineness) -> Probes:
                spacing = min(_SPACING * self._size, 0.05 * scene.solids[part].diagonal) / fineness
                return scene.probes_at(part, spacing, 2, int(_PROBES * fineness**2))

            self._pusher = Pusher(scene, self._moving, self._fixed, probes, _SINKING / fineness)
            state = yield from self._explored()
            if state is None:
                return None
            lead = smoothed(scene, self._moving, self._fixed, state.trail(), _STRIDE * self._size, self._deadline.check)
            if lead is not None and (direction := self._parting(lead[-1], 0.0)) is not None:
                return line_out(scene, self._moving, self._fixed, direction, lead)
            yield 1e6  # it slipped between the probes
        return None

    def _explored(self) -> Generator[float, None, _State | None]:
        """A state in which the hulls are apart. The searches take turns, each until it has nowhere left to go."""
        spent = {self._breadth_first(): 0.0, self._at_random(): 0.0}
        weights = dict(zip(spent, (3.0, 1.0)))
        while spent:
            search, before = min(spent, key=spent.__getitem__), self._pusher.work
            state = next(search, None)
            work = self._pusher.work - before + 100
            spent[search] += weights[search] * work
            if state is None:
                del spent[search]
            elif self._parting(state.poses[-1]) is not None:
                return state
            yield work
        return None

    def _parting(self, pose: Array, strides: float = 1.0) -> Array | None:
        """A direction along which the hulls are apart, if there is one."""
        least = self._fronts + strides * _STRIDE * self._size
        if ((apply(pose, self._pusher.tips) @ self._headings.T).min(axis=0) <= least).all():
            return None
        gaps = (apply(pose, self._hull) @ self._headings.T).min(axis=0) - least
        return self._headings[gaps.argmax()] if gaps.max() > 0 else None

    def _pushed(self, state: _State, twist: Array, carried: bool, seen: _Seen) -> Iterator[tuple[_State, bool]]:
        """States along one push, and whether each is new, until it jams or one is like an earlier one."""
        for _ in range(_MAX_BURSTS):
            poses = self._pusher.push(state.poses[-1], twist, _STRIDE * self._size, _BURST, carried)
            if len(poses):
                state = _State(poses, state)
            is_new = len(poses) > 0 and seen.is_new(poses[-1])
            yield state, is_new
            if not is_new or len(poses) < _BURST:
                return

    def _breadth_first(self) -> Iterator[_State]:
        seen, queue = _Seen(self._pusher.centre, 0.02 * self._size, 0.15), deque([_State(np.eye(4)[None], None)])
        seen.is_new(np.eye(4))
        frames = [(self._principal, True), (np.eye(3), False)]
        actions = [
            (sign * twist, carried)
            for axes, carried in frames
            for twist in np.kron(np.eye(2), axes)
            for sign in (1, -1)
        ]
        while queue:
            start = queue.popleft()
            for twist, carried in actions:
                state, went_far = start, False
                for state, is_new in self._pushed(start, twist, carried, seen):
                    went_far |= is_new
                    yield state
                if went_far:
                    queue.append(state)

    def _at_random(self) -> Iterator[_State]:
        rng, pusher = self._rng, self._pusher
        seen, coarse = _Seen(pusher.centre, 0.05 * self._size, 0.4), _Seen(pusher.centre, 0.15 * self._size, 1.0)
        heap, fruitless = [(0.0, 0, _State(np.eye(4)[None], None))], 0
        while (fruitless := fruitless + 1) < _PATIENCE + _PATIENCE_PER_STATE * len(heap):
            tries, number, start = heap[0]
            heapq.heapreplace(heap, (tries + rng.exponential(), number, start))
            twist = rng.normal(size=6) * np.repeat([1.0, np.exp(rng.normal()) / pusher.radius], 3)
            for state, is_new in self._pushed(start, twist, rng.random() < 0.5, seen):
                if is_new:
                    ahead, fruitless = 6 * coarse.is_new(state.poses[-1]), 0
                    heapq.heappush(heap, (rng.exponential() - ahead, len(heap), state))
                yield state
