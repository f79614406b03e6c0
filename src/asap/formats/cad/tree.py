"""Give each part and each subassembly a name of its own, and each part its place in the tree."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from asap.formats.cad.names import is_chosen, legible, unique_names, without_instance_number
from asap.formats.cad.scene import Branch, Occurrence, former_name
from asap.model.assembly import PartType, Subassembly
from asap.model.materials import LEAST_DENSITY, MOST_DENSITY, density_of

# What CAD programs write until a material or a description is given. The density that comes with it is water's.
_UNSTATED = re.compile(r"|generic|generisch|default.*|standard|none|unknown|n/a|.*not specified.*", re.IGNORECASE)


@dataclass(frozen=True)
class PartLabel:
    name: str
    former_name: str
    type: PartType
    within: tuple[Subassembly, ...]


def part_labels(instances: list[Occurrence], default_name: str) -> list[PartLabel]:
    def shown(name: str) -> str:
        return legible(name) or legible(default_name) or "part"

    stored = [shown(instance.name) for instance in instances]
    former = unique_names([shown(former_name(instance)) for instance in instances])
    names = _sparing(former, unique_names(stored))
    subassemblies = _subassemblies(instances, {*names, *former})
    return [
        PartLabel(
            name,
            old if old != name else "",
            _tidied(instance.type, own),
            tuple(subassemblies[branch] for branch in instance.lineage if branch in subassemblies),
        )
        for instance, name, old, own in zip(instances, names, former, stored)
    ]


def _sparing(former: list[str], names: list[str]) -> list[str]:
    """No part takes the name that the first release gave to another, since users' files hold those names."""
    taken = set(former)
    return [old if name in taken else name for old, name in zip(former, names)]


def _subassemblies(instances: list[Occurrence], taken: set[str]) -> dict[Branch, Subassembly]:
    """Not the nodes that hold the whole product, nor those that only wrap a part and add no name."""
    sizes = Counter(branch for instance in instances for branch in instance.lineage)
    last = {branch: instance for instance in instances for branch in instance.lineage}

    def is_wrapper(branch: Branch) -> bool:
        same = without_instance_number(branch.name) == without_instance_number(last[branch].name)
        return sizes[branch] == 1 and (same or not is_chosen(branch.name))

    branches = [branch for branch, size in sizes.items() if size < len(instances) and not is_wrapper(branch)]
    stored = [legible(branch.name) or "subassembly" for branch in branches]
    names = unique_names(stored)
    while not taken.isdisjoint(names):
        clashing = {own for own, name in zip(stored, names) if name in taken}
        stored = [f"{own} (assembly)" if own in clashing else own for own in stored]
        names = unique_names(stored)
    return {
        branch: Subassembly(name, _tidied(branch.type, legible(branch.name))) for branch, name in zip(branches, names)
    }


def _tidied(stated: PartType, name: str) -> PartType:
    material, description = legible(stated.material), legible(stated.description)
    density = stated.density if stated.density and LEAST_DENSITY < stated.density <= MOST_DENSITY else None
    if _UNSTATED.fullmatch(material):
        material, density = "", None if density is None or round(density) == 1000 else density
    return PartType(
        name=legible(stated.name) or name,
        number=legible(stated.number),
        description="" if _UNSTATED.fullmatch(description) or description == stated.name else description,
        material=material,
        density=density or density_of(material),
    )
