"""The parts list: parts of the same shape are one kind, however they are turned. Mirror images are not."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.names import is_chosen
from asap.model.assembly import Assembly, Part, PartType
from asap.model.plan import Plan, listed
from asap.model.unit_names import unit_name, unit_node

if TYPE_CHECKING:  # `asap inspect` starts sooner without it
    from asap.geometry.solid import Solid

_LEADING, _TRAILING = r"^\d+[ _.-]+", r"[ _.:#-]*[(<]?\d+[)>]?$"
_ALIKE = 1e-3  # of a part's radius


@dataclass(frozen=True, eq=False)
class Kind:
    number: int  # from 1, in the order of first use
    items: list[Part]  # a bought-in unit is one, with all its meshes joined
    parts: list[Part]

    @property
    def names(self) -> list[str]:
        return [part.name for part in self.parts]

    @property
    def type(self) -> PartType:
        return self.items[0].type

    @cached_property
    def label(self) -> str:
        """The CAD's name for them all; or else `bolt` for `bolt_1` and `bolt_2`, or for `07_bolt` and `12_bolt`."""
        names = [item.name for item in self.items]
        if len(names) > 1 and all(item.type.name == self.type.name in item.name for item in self.items):
            names = [self.type.name] if self.type.name else names
        for numbering in (_LEADING, _TRAILING, f"{_LEADING}|{_TRAILING}") * (len(names) > 1):
            stem, *others = {re.sub(numbering, "", name) for name in names}
            if stem and not others and is_chosen(f"{stem} 1"):  # in `Part 55`, the number is all that tells
                return stem
        return listed(names, 1)

    @property
    def details(self) -> list[str]:
        """What the CAD says besides the name."""
        number = "" if self.type.number == self.type.name else self.type.number
        return [text for text in (number, self.type.description, self.type.material) if text]

    @cached_property
    def solid(self) -> Solid:
        from asap.geometry.solid import Solid

        return Solid(self.items[0])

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
    return kinds_of(plan.assembly, plan.bought_in, lambda name: first_use.get(name, len(plan.steps)))


def kinds_of(assembly: Assembly, units: list[list[str]], rank: Callable[[str], int] = lambda name: 0) -> list[Kind]:
    """Each of the units is one item. Kinds are numbered by the least rank of their parts."""
    members = {part: [part] for part in assembly.parts}
    for names in units:
        parts = [assembly.parts[number] for number in sorted(assembly.indices(names))]
        for part in parts:
            members.pop(part, None)
        members[_joined(assembly, parts)] = parts
    order = {item: assembly.index(parts[0].name) for item, parts in members.items()}
    alike: dict[object, list[tuple[Array, list[Part]]]] = defaultdict(list)
    groups: list[list[Part]] = []
    for item in sorted(members, key=lambda item: (rank(members[item][0].name), order[item])):
        number = item.type.number if item.type.number != item.type.name else ""
        signature, rivals = _signature(item), alike[len(item.vertices), len(item.faces), item.type.material, number]
        group = next((items for other, items in rivals if np.abs(signature - other).max() <= _ALIKE * other[-1]), None)
        if group is None:
            groups.append(group := [])
            rivals.append((signature, group))
        group.append(item)
    groups = [sorted(items, key=order.__getitem__) for items in groups]
    return [Kind(k, items, [part for item in items for part in members[item]]) for k, items in enumerate(groups, 1)]


def _joined(assembly: Assembly, parts: list[Part]) -> Part:
    names = [part.name for part in parts]
    node, starts = unit_node(assembly, names), np.cumsum([0, *(len(part.vertices) for part in parts)])
    return Part(
        unit_name(assembly, names),
        np.vstack([part.vertices for part in parts]),
        np.vstack([part.faces + start for part, start in zip(parts, starts)]),
        type=node.type if node else PartType(),
        colour=parts[0].colour,
    )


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
