"""Whether each step's parts start apart, and get home without passing through each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from asap.checks.check import Check
from asap.checks.trial import Insertion, Trial
from asap.core.arrays import Array
from asap.core.transforms import apply
from asap.geometry.motions import leg_collision, relative_path, within_reach
from asap.geometry.scene import Scene
from asap.model.plan import Reason

_Placed = tuple[list[int], Array]  # a group, and its displacement


class PathCheck(Check):
    name = "path"
    position = 30

    def faults(self, step: Insertion) -> Iterator[Reason]:
        scene = self.scene
        groups = [sorted(group) for group in step.groups]
        paths = [list(path) for path in step.paths]
        if step.onto:
            groups.append(sorted(step.onto))
            paths.append([np.eye(4)] * len(paths[0]))
        for i, j in combinations(range(len(groups)), 2):
            guesses = [a[:3, 3] - b[:3, 3] for a, b in [(paths[i][0], paths[j][0]), *pairwise(paths[i][:3])]]
            if not _start_apart(scene, (groups[i], paths[i][0]), (groups[j], paths[j][0]), guesses):
                others = scene.named(groups[j])
                text = f"{scene.names[groups[i][0]]} does not start clear of {', '.join(others)}"
                yield Reason(self.name, text, others)
            yield from self._collisions(groups[i], groups[j], relative_path(paths[i], paths[j]))

    def screen(self, trial: Trial) -> Trial | Reason:
        """The ladder offers only ways that it has found free."""
        return trial

    def _collisions(self, group: list[int], others: list[int], path: Sequence[Array]) -> Iterator[Reason]:
        scene = self.scene
        found = set()
        for start, end in pairwise(path[::-1]):  # outward, from the assembled place
            for a in group:
                for b in within_reach(scene, a, others, start, end):
                    self.subject.deadline.check()
                    if (a, b) not in found and leg_collision(scene, a, b, start, end, share=1.0) is not None:
                        found.add((a, b))
                        yield Reason(self.name, f"{scene.names[a]} passes through {scene.names[b]}", [scene.names[b]])


def heights(scene: Scene, group: list[int], displacement: Array, plane: Array) -> tuple[float, float]:
    """The least and the greatest height of a displaced group over a plane, which is a normal and an offset."""
    own = plane @ displacement
    low, high = scene.span(group, own[:3])
    return low + own[3], high + own[3]


def _start_apart(scene: Scene, first: _Placed, second: _Placed, guesses: list[Array]) -> bool:
    for plane in (np.append(guess / np.linalg.norm(guess), 0.0) for guess in guesses if guess.any()):
        if heights(scene, *first, plane)[0] - heights(scene, *second, plane)[1] >= -scene.tolerance:
            return True
    ours, theirs = (apply(displacement, scene.hull_points(group)) for group, displacement in (first, second))
    return are_apart(ours, theirs, [], scene.tolerance)


def are_apart(first: Array, second: Array, guesses: list[Array], tolerance: float) -> bool:
    """Whether a plane parts two sets of points."""

    def parts_them(normal: Array) -> bool:
        length = np.linalg.norm(normal)
        return bool(length > 0 and (first @ normal).min() - (second @ normal).max() >= -tolerance * length)

    if any(map(parts_them, guesses)):
        return True
    from scipy.optimize import linprog

    # Unknowns: the plane's normal and level, and how far the second set crosses it.
    middle = first.mean(axis=0)
    size = np.ptp(np.vstack([first, second]), axis=0).max()
    behind = np.column_stack([(middle - first) / size, np.ones(len(first)), np.zeros(len(first))])
    ahead = np.column_stack([(second - middle) / size, -np.ones((len(second), 2))])
    between = [[*(middle - second.mean(axis=0)) / size, 0, 0]]
    fit = linprog(
        [0, 0, 0, 0, 1], np.vstack([behind, ahead]), np.zeros(len(first) + len(second)), between, [1], (None, None)
    )
    return bool(fit.success) and parts_them(fit.x[:3])
