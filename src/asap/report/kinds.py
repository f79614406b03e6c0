"""The parts list: parts of the same shape are one kind, however they are turned. Mirror images are not."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from asap.core.arrays import Array
from asap.geometry.solid import Solid
from asap.model.assembly import Part
from asap.model.plan import Plan, listed

_LEADING, _TRAILING = r"^\d+[ _.-]+", r"[ _.:#-]*[(<]?\d+[)>]?$"
_ALIKE = 1e-3  # of a part's radius


@dataclass(frozen=True, eq=False)
class Kind:
    number: int  # from 1, in the order of first use
    parts: list[Part]

    @property
    def names(self) -> list[str]:
        return [part.name for part in self.parts]

    @cached_property
    def label(self) -> str:
        """`bolt` for `bolt_1` and `bolt_2`, or for `07_bolt` and `12_bolt`."""
        for numbering in (_LEADING, _TRAILING, f"{_LEADING}|{_TRAILING}") * (len(self.parts) > 1):
            stem, *others = {re.sub(numbering, "", name) for name in self.names}
            if stem and not others:
                return stem
        return listed(self.names, 1)

    @cached_property
    def solid(self) -> Solid:
        return Solid(self.parts[0])

    @cached_property
    def box_from_assembly(self) -> Array:
        """A turn that lines the first part up with its tightest box, the longest side along x."""
        frames = [np.eye(3)]
        for first, second in combinations(self.solid.axes[:8], 2):
            if abs(first @ second) < 1e-3:
                frames.append(np.array([first, second, np.cross(first, second)]))
        sides = np.array([np.ptp(frame @ self.solid.vertices.T, axis=1) for frame in frames])
        best = int((sides + 1e-3 * sides.max()).prod(axis=1).argmin())
        x, y, _ = frames[best][np.argsort(-sides[best], kind="stable")]
        turn = np.eye(4)
        turn[:3, :3] = x, y, np.cross(x, y)
        return turn

    @property
    def size(self) -> Array:
        return np.ptp(self.box_from_assembly[:3, :3] @ self.solid.vertices.T, axis=1)


def find_kinds(plan: Plan) -> list[Kind]:
    first_use = {name: k for k, step in reversed(list(enumerate(plan.steps))) for name in step.moved}
    by_counts: dict[tuple[int, int], list[tuple[Array, list[Part]]]] = defaultdict(list)
    groups: list[list[Part]] = []
    for part in sorted(plan.assembly.parts, key=lambda part: first_use.get(part.name, len(plan.steps))):
        signature, rivals = _signature(part), by_counts[len(part.vertices), len(part.faces)]
        group = next((parts for other, parts in rivals if np.abs(signature - other).max() <= _ALIKE * other[-1]), None)
        if group is None:
            groups.append(group := [])
            rivals.append((signature, group))
        group.append(part)
    order = {part: number for number, part in enumerate(plan.assembly.parts)}
    return [Kind(number, sorted(parts, key=order.__getitem__)) for number, parts in enumerate(groups, 1)]


def _signature(part: Part) -> Array:
    """Lengths that no rigid motion changes: a measure of handedness, then each vertex's radius, rising."""
    spokes = part.vertices - part.vertices.mean(axis=0)
    radii = np.linalg.norm(spokes, axis=1)
    scaled = spokes / (radii.max() or 1.0)
    second = scaled.T @ scaled / len(scaled)
    # Where the shape leans, by three measures. A mirror reverses the hand of the three; with symmetry they are flat.
    weights = np.array([(scaled**2).sum(axis=1), ((scaled @ second) * scaled).sum(axis=1) / (np.trace(second) or 1.0)])
    leans = np.vstack([weights, weights[:1] ** 2]) @ scaled / len(scaled)
    least = np.linalg.svd(leans, compute_uv=False)[-1]
    return np.array([np.sign(np.linalg.det(leans)) * min(least * 10, 1.0) * radii.max(), *np.sort(radii)])
