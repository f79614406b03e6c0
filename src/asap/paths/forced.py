"""The third rung: search by pushing in the contact simulator.

The breadth-first search is Algorithm 1 of Assemble Them All. Random pushes from the least tried
states run beside it, as the two fail on different products.
"""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.transforms import apply, quaternion
from asap.geometry.probes import Probes
from asap.geometry.scene import Parts, Scene
from asap.paths.guides import guided_twists
from asap.paths.headway import Headway
from asap.paths.separations import ExtractionPath, line_out
from asap.paths.smoothing import smoothed
from asap.physics.contact_sim.pushing import Pusher

_Action = tuple[Array, bool, bool]  # a twist, whether it is carried, and whether it acts at the contact

_STRIDE = 0.02  # of the pair's size
_BURST = 4  # steps between two looks at the state
_MAX_BURSTS = 400
_SPACING, _PROBES, _FINENESSES = 0.012, 2500, (1.0, 1.5, 2.2, 3.3)
_ROAMING = 150  # states
_SETUP_WORK = 2e4
_HEADINGS = 200
_LONGEST_GUIDE = 1500  # states
_LOOKS_ASIDE = 10  # new states along a guide, between tries at leaving it
_FINER, _WIGGLES = 16, 60  # strides along a guide, to one elsewhere; and pushes in a row that may lead nowhere
_PATIENCE, _PATIENCE_PER_STATE = 3000, 20  # random pushes in a row that may find nothing new


@dataclass(eq=False, slots=True)
class _State:
    poses: Array  # from its parent's last pose on
    parent: _State | None
    meeting: Array  # where the parts touch

    def trail(self) -> Array:
        pieces, state = [], self
        while state.parent is not None:
            pieces.append(state.poses)
            state = state.parent
        return np.concatenate([state.poses, *pieces[::-1]])


class _Grid:
    """States count as alike when they fall in one cell. The least tried cells are handed out first."""

    def __init__(self, coordinates: Callable[[_State], Array], widths: Sequence[float]) -> None:
        self._coordinates, self._scales = coordinates, 1 / np.repeat(widths, 3)
        self._cells: dict[bytes, list[_State]] = {}
        self._heap: list[tuple[float, int, list[_State]]] = []

    def __len__(self) -> int:
        return len(self._cells)

    def add(self, state: _State, keep: bool = False) -> bool:
        """Whether its cell is new. If not, the state is kept only on request."""
        cell = np.rint(self._coordinates(state) * self._scales).astype(np.int16).tobytes()
        states = self._cells.setdefault(cell, [])
        if is_new := not states:
            heapq.heappush(self._heap, (0.0, -len(self._cells), states))
        if is_new or keep:
            states.append(state)
        return is_new

    def least_tried(self, rng: np.random.Generator) -> _State:
        tries, number, states = self._heap[0]
        heapq.heapreplace(self._heap, (tries + rng.exponential(), number, states))
        return states[rng.integers(len(states))]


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
        self._headway = Headway()
        self._pusher: Pusher

    def search(self, sinking: float) -> Generator[float, None, ExtractionPath | None]:
        """Yields the work done since last time, and returns the way out or None. `sinking` is in tolerances."""
        scene, stride = self._scene, _STRIDE * self._size
        for fineness in cycle(_FINENESSES):

            def probes(part: int, fineness: float = fineness) -> Probes:
                spacing = min(_SPACING * self._size, 0.05 * scene.solids[part].diagonal) / fineness
                return scene.probes_at(part, spacing, 2, int(_PROBES * fineness**2))

            self._pusher = Pusher(scene, self._moving, self._fixed, probes, sinking)
            yield _SETUP_WORK
            state = yield from self._explored()
            if state is None and self._headway.states < _ROAMING:
                return None
            if state is None:
                continue  # it does get about, so other probes and other pushes may yet find a way
            lead = smoothed(scene, self._moving, self._fixed, state.trail(), stride, sinking, self._deadline.check)
            if lead is not None and (direction := self._parting(lead[-1], 0.0)) is not None:
                return line_out(scene, self._moving, self._fixed, direction, lead)
            yield self._headway.counted(1e6)  # it slipped between the probes
            if fineness == _FINENESSES[-1] and self._headway.states < _ROAMING:
                break
        return None

    def _explored(self) -> Generator[float, None, _State | None]:
        """A state in which the hulls are apart. The searches take turns, each until it has nowhere left to go."""
        spent = {self._breadth_first(): 0.0, self._at_random(): 0.0, self._along_guide(): 0.0}
        weights = dict(zip(spent, (3.0, 1.0, 0.5)))
        while spent:
            search, before = min(spent, key=spent.__getitem__), self._pusher.work
            state = next(search, None)
            work = self._pusher.work - before + 100
            spent[search] += weights[search] * work
            if state is None:
                del spent[search]
            elif self._parting(state.poses[-1]) is not None:
                return state
            yield self._headway.counted(work)
        return None

    def _parting(self, pose: Array, strides: float = 1.0) -> Array | None:
        """A direction along which the hulls are apart, if there is one."""
        least = self._fronts + strides * _STRIDE * self._size
        if ((apply(pose, self._pusher.tips) @ self._headings.T).min(axis=0) <= least).all():
            return None
        gaps = (apply(pose, self._hull) @ self._headings.T).min(axis=0) - least
        return self._headings[gaps.argmax()] if gaps.max() > 0 else None

    def _placement(self, state: _State) -> Array:
        pose, centre = state.poses[-1], self._pusher.centre
        return np.concatenate([pose[:3, :3] @ centre + pose[:3, 3] - centre, 2 * quaternion(pose)[:3]])

    def _touch(self, state: _State) -> Array:
        """Where the parts meet, on the fixed one and on the moving one."""
        pose = state.poses[-1]
        return np.concatenate([state.meeting, (state.meeting - pose[:3, 3]) @ pose[:3, :3]])

    def _home(self) -> _State:
        self._pusher.push(np.eye(4), np.zeros(6), _STRIDE * self._size, 1)
        return _State(np.eye(4)[None], None, self._pusher.meeting[0].copy())

    def _pushed(
        self, state: _State, action: _Action, is_new: Callable[[_State], bool]
    ) -> Iterator[tuple[_State, bool]]:
        """States along one push, and whether each is new, until it jams or they are like earlier ones."""
        stale = 0
        for _ in range(_MAX_BURSTS):
            poses = self._pusher.push(state.poses[-1], action[0], _STRIDE * self._size, _BURST, *action[1:])
            if len(poses):
                state = _State(poses, state, self._pusher.meeting[0].copy())
            stale = 0 if len(poses) and is_new(state) else stale + 1
            yield state, not stale
            if stale > 2 * action[2] or len(poses) < _BURST:
                return

    def _breadth_first(self) -> Iterator[_State]:
        seen, queue = _Grid(self._placement, [0.02 * self._size, 0.15]), deque([self._home()])
        seen.add(queue[0])
        actions = [
            (sign * twist, carried, at_contact)
            for at_contact in (True, False)
            for axes, carried in ((self._principal, True), (np.eye(3), False))
            for twist in np.kron(np.eye(2), axes)[: 3 if at_contact else 6]
            for sign in (1, -1)
        ]
        while queue:
            start = queue.popleft()
            for action in actions:
                state, went_far = start, False
                for state, is_new in self._pushed(start, action, seen.add):
                    went_far |= is_new
                    yield state
                if went_far:
                    queue.append(state)

    def _along_guide(self) -> Iterator[_State]:
        """Along the one motion that a rail or a curved slot leaves free, with a wiggle wherever it sticks."""
        rng, stride = self._rng, _STRIDE * self._size / _FINER
        for twist in guided_twists(self._scene, self._moving, self._fixed, self._pusher.centre):
            state, fruitless = self._home(), 0
            seen = _Grid(self._placement, [0.01 * self._size, 0.03])
            while (fruitless := fruitless + 1) < _WIGGLES and len(seen) < _LONGEST_GUIDE:
                wiggle = rng.normal(size=6) * np.repeat([1.0, 1 / self._pusher.radius], 3) * rng.random()
                action = twist + wiggle * (fruitless > 2) * np.linalg.norm(twist[:3])
                poses = self._pusher.push(state.poses[-1], action, stride, 2 * _FINER, True)
                if len(poses):
                    state = _State(poses[:: -_FINER // 2][::-1], state, self._pusher.meeting[0].copy())
                if seen.add(state):
                    fruitless = 0
                    self._headway.note_new_state(worth=0.25)
                    if len(seen) % _LOOKS_ASIDE == 0:
                        yield from self._straight_from(state)
                yield state

    def _straight_from(self, start: _State) -> Iterator[_State]:
        for direction in np.vstack([self._principal, -self._principal]):
            action = (np.append(direction, np.zeros(3)), True, False)
            yield from (state for state, _ in islice(self._pushed(start, action, lambda state: True), 30))

    def _at_random(self) -> Iterator[_State]:
        """Random pushes. A way out has to bring new places of the two parts together, so those count most."""
        rng, size = self._rng, self._size
        fine = _Grid(self._placement, [0.05 * size, 0.4])
        touches = _Grid(self._touch, [0.05 * size] * 2)
        coarse = _Grid(
            lambda state: np.append(self._touch(state), self._placement(state)[3:]), [0.15 * size] * 2 + [0.9]
        )
        grids = [fine, touches, coarse]

        def is_new(state: _State) -> bool:
            if keep := fine.add(state):
                self._headway.note_new_state()
            return touches.add(state, keep) | coarse.add(state, keep) | keep

        is_new(self._home())
        fruitless = 0
        while (fruitless := fruitless + 1) < _PATIENCE + _PATIENCE_PER_STATE * len(fine):
            start = grids[rng.integers(len(grids))].least_tried(rng)
            twist = rng.normal(size=6) * np.repeat([1.0, np.exp(rng.normal()) / self._pusher.radius], 3)
            for state, was_new in self._pushed(start, (twist, rng.random() < 0.5, rng.random() < 0.6), is_new):
                fruitless = 0 if was_new else fruitless
                yield state
