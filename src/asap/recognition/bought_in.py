"""Bearings, servos, switches and the like, which arrive as one item however many parts the CAD gives them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asap.core.groups import connected_groups
from asap.model.assembly import Assembly, PartType
from asap.model.unit_names import unit_name
from asap.recognition.catalogue import named_unit, unit_stem
from asap.recognition.fastening import Fastening
from asap.recognition.shapes import Turned

_LEAST_ROLLERS = 5


@dataclass(frozen=True)
class BoughtIn:
    kind: str
    parts: frozenset[int]
    sign: str  # what it was recognised by: "the tree", "its shape" or "its name"

    def assumption(self, assembly: Assembly) -> str:
        names = [assembly.parts[part].name for part in sorted(self.parts)]
        return (
            f"{unit_name(assembly, names)} is taken for a bought-in {self.kind}, by {self.sign}, and arrives whole; "
            "`separate` in a project file says otherwise."
        )


def find_bought_in(assembly: Assembly, fastening: Fastening) -> list[BoughtIn]:
    """None takes in a part of which the project's rules say otherwise, or holds half of the product."""
    rules, units = assembly.rules, list[BoughtIn]()
    taken = set(assembly.indices([*rules.separate, *(name for group in rules.preassembled for name in group)]))
    ordered = [set(assembly.indices(pair)) for pair in rules.before if pair[0] != pair[1]]
    for unit in (*_from_tree(assembly, fastening), *_bearings(assembly, fastening.shapes), *_by_name(assembly)):
        is_free = taken.isdisjoint(unit.parts) and not any(pair <= unit.parts for pair in ordered)
        if is_free and 2 <= len(unit.parts) < len(assembly.parts) / 2:
            units.append(unit)
            taken |= unit.parts
    return sorted(units, key=lambda unit: min(unit.parts))


def _from_tree(assembly: Assembly, fastening: Fastening) -> Iterator[BoughtIn]:
    """The outermost first. A node that holds other such units, or screws into other parts, was put together here."""
    nodes = {node.name: node for part in assembly.parts for node in part.within}
    for name, node in nodes.items():
        if (kind := named_unit(name, node.type)) is None:
            continue
        members = set(assembly.subassemblies[name])
        mounting = {
            j.screw for j in fastening.joints if j.screw in members and {*j.through, j.bearer} - {None, *members}
        }
        parts = frozenset(assembly.indices(members - mounting))
        if len(_touching(assembly, parts)) == 1 and (kind != "bearing" or _is_one_ring(assembly, parts, fastening)):
            yield BoughtIn(kind, parts, "the tree")


def _is_one_ring(assembly: Assembly, parts: frozenset[int], fastening: Fastening) -> bool:
    """Whether all lie about the largest, and not side by side as a pair of bearings does."""
    largest = max(parts, key=lambda part: np.ptp(assembly.parts[part].bounds, axis=0).sum())
    if (shape := fastening.shapes.get(largest)) is None:
        return True
    along = np.concatenate([shape.axis.local(assembly.parts[part].vertices)[:, 2] for part in parts])
    return bool(np.ptp(along) < 1.8 * shape.length)


def _bearings(assembly: Assembly, shapes: dict[int, Turned]) -> Iterator[BoughtIn]:
    """Two rings, one within the other, with rollers between them or a rib that keeps them together."""
    rings = {part: shape for part, shape in shapes.items() if shape.bore > 0.4 * shape.width and shape.is_round}
    if len(rings) < 2:
        return
    bounds = np.array([part.bounds for part in assembly.parts])
    for outer in sorted(rings, key=lambda part: rings[part].width):  # so that a bush round a bearing is not its race
        race, slack = rings[outer], 0.15 * rings[outer].length
        boxed = ((bounds[:, 0] >= bounds[outer, 0] - slack) & (bounds[:, 1] <= bounds[outer, 1] + slack)).all(axis=1)
        radii = {}
        for part in np.flatnonzero(boxed).tolist():
            x, y, z = race.axis.local(assembly.parts[part].vertices).T
            if part != outer and -slack <= z.min() and z.max() <= race.length + slack:
                radii[part] = np.hypot(x, y)
        radii = {part: own for part, own in radii.items() if own.max() < 0.499 * race.width}
        for inner in sorted((part for part in radii if part in rings), key=lambda part: -rings[part].bore):
            ring = rings[inner]
            if ring.length > 0.8 * race.length and radii[inner].max() < 0.51 * ring.width:
                between = [part for part in radii if part != inner and radii[part].min() > 0.505 * ring.bore]
                if _keeps_together(assembly, race, ring, between):
                    yield BoughtIn("bearing", frozenset((outer, inner, *between)), "its shape")
                    break


def _keeps_together(assembly: Assembly, race: Turned, ring: Turned, between: list[int]) -> bool:
    alike = Counter(len(assembly.parts[part].faces) for part in between)
    if max(alike.values(), default=0) >= _LEAST_ROLLERS:
        return True
    bores, middle = race.profile.bore, len(race.profile.bore) // 2
    shoulder = max(bores[:middle].min(), bores[middle:].min())
    groove = bores[middle // 2 : -middle // 2].max()
    is_grooved = groove > 1.02 * shoulder
    return bool(is_grooved and (ring.width / 2 > 1.01 * shoulder or (between and ring.is_knurled)))


def _by_name(assembly: Assembly) -> Iterator[BoughtIn]:
    """Where there is no tree: unlike pieces whose names begin with that of one unit, and that lie in each other."""
    pieces: dict[tuple[str, str], set[int]] = defaultdict(set)
    for number, part in enumerate(assembly.parts):
        if (kind := named_unit(part.name, PartType())) is not None:
            pieces[kind, unit_stem(part)].add(number)
    for (kind, _), named in pieces.items():
        for parts in _touching(assembly, frozenset(named), sunk=0.1):
            if len({len(assembly.parts[part].faces) for part in parts}) > 1:
                yield BoughtIn(kind, parts, "its name")


def _touching(assembly: Assembly, parts: frozenset[int], sunk: float = -0.05) -> list[frozenset[int]]:
    """Grouped by boxes that overlap by this share of the thinner, along the axes of the largest part."""
    numbers = sorted(parts)
    if len(numbers) < 2:
        return [parts]
    meshes = [assembly.parts[part] for part in numbers]
    a, b, c = (largest := max(meshes, key=lambda mesh: np.ptp(mesh.bounds, axis=0).sum())).vertices[largest.faces.T]
    areas = np.cross(b - a, c - a)
    axes = np.linalg.eigh((areas.T / (np.linalg.norm(areas, axis=1) + 1e-300)) @ areas)[1]
    lows = np.array([(mesh.vertices @ axes).min(axis=0) for mesh in meshes])
    highs = np.array([(mesh.vertices @ axes).max(axis=0) for mesh in meshes])
    shared = np.minimum(highs[:, None], highs) - np.maximum(lows[:, None], lows)
    sides = (np.minimum if sunk > 0 else np.maximum)((highs - lows)[:, None], highs - lows)
    meets = (shared >= sunk * sides).all(axis=2)
    groups = connected_groups(range(len(numbers)), lambda k: np.flatnonzero(meets[k]).tolist())
    return [frozenset(numbers[k] for k in group) for group in groups]
