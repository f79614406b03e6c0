"""What a product holds, for `asap inspect`: its tree, its bill of materials and its screw joints."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.model.assembly import Assembly, Part
from asap.model.fasteners import Fastener, ScrewJoint
from asap.model.plan import listed
from asap.model.unit_names import unit_name, unit_node
from asap.recognition.bought_in import find_bought_in
from asap.recognition.fastening import Fastening
from asap.report.kinds import Kind, kinds_of

_WIDEST_COLUMN = 44  # a longer name pushes the rest of its line along


class Contents:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        fastening = Fastening(assembly)
        units = find_bought_in(assembly, fastening)
        names = assembly.names
        self._units = [([names[part] for part in sorted(unit.parts)], unit.kind) for unit in units]
        self._unit_kinds = {name: kind for members, kind in self._units for name in members}
        self._fasteners = {names[k]: f for k, f in fastening.fasteners.items() if names[k] not in self._unit_kinds}
        self._joints = [joint for joint in fastening.joints if joint.screw in self._fasteners]
        self._kinds = kinds_of(assembly, [members for members, _ in self._units])

    def as_json(self) -> dict[str, Any]:
        return {
            "parts": [self._part_json(part) for part in self._assembly.parts],
            "size": self._assembly.size.tolist(),
            "warnings": self._assembly.warnings,
            "bought_in": [members for members, _ in self._units],
            "joints": [asdict(joint) for joint in self._joints],
            "items": [{"name": kind.label, "count": len(kind.items), "parts": kind.names} for kind in self._kinds],
        }

    def as_text(self) -> str:
        parts = self._assembly.parts
        lines = [*_table(list(self._tree(list(parts), 0))), "", "Bill of materials"]
        lines += _table([(f"{len(kind.items):4} x {kind.label}", self._about(kind)) for kind in self._kinds])
        if self._joints:
            patterns = groupby(sorted(self._joints, key=lambda joint: joint.pattern), lambda joint: joint.pattern)
            lines += ["", "Screw joints", *(self._pattern(list(joints)) for _, joints in patterns)]
        lines += ["", f"{len(parts)} part{'s' * (len(parts) > 1)}, {_millimetres(self._assembly.size)} in all."]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self._assembly.warnings)])

    def _part_json(self, part: Part) -> dict[str, Any]:
        return {
            "name": part.name,
            "triangles": len(part.faces),
            "size": np.ptp(part.bounds, axis=0).tolist(),
            "path": part.path,
            "number": part.type.number or None,
            "description": part.type.description or None,
            "material": part.type.material or None,
            "density": part.type.density,
            "colour": part.colour,
            "fastener": _fastener_json(self._fasteners[part.name]) if part.name in self._fasteners else None,
        }

    def _tree(self, parts: list[Part], depth: int) -> Iterator[tuple[str, str]]:
        """A subassembly that is bought in takes one line."""
        children: dict[str, list[Part]] = {}
        for part in parts:
            children.setdefault([*part.path, part.name][depth], []).append(part)
        for name, members in children.items():
            names, first = [member.name for member in members], members[0]
            if len(first.within) == depth:
                size = _millimetres(np.ptp(first.bounds, axis=0))
                yield "  " * depth + name, f"{len(first.faces):7} triangles  {size}"
            elif any(names == unit and unit_node(self._assembly, unit) for unit, _ in self._units):
                yield "  " * depth + name, f"{len(names):7} parts      bought in"
            else:
                yield "  " * depth + name, ""
                yield from self._tree(members, depth + 1)

    def _about(self, kind: Kind) -> str:
        name = kind.names[0]
        what = f"bought-in {self._unit_kinds[name]}" if name in self._unit_kinds else self._fasteners.get(name, "")
        return "; ".join(filter(None, [str(what), *kind.details]))

    def _pattern(self, joints: list[ScrewJoint]) -> str:
        first = joints[0]
        words = [f"through {listed(self._items(first.through), 4)}"] if first.through else []
        words += [f"with {len(first.washers)} washer{'s' * (len(first.washers) > 1)}"] if first.washers else []
        if first.nut is not None:
            place = f"in {first.pocket}" if first.pocket else "that is free to turn"
            words.append(f"into the {self._fasteners.get(first.nut, first.nut)} {place}")
        else:
            words.append(f"into {self._items([first.bearer])[0]}" if first.bearer else "and nothing bears its thread")
        return f"{len(joints):4} x {self._fasteners[first.screw].size} ({first.screw}): {', '.join(words)}"

    def _items(self, names: tuple[str, ...] | list[str]) -> list[str]:
        unit_of = {name: members for members, _ in self._units for name in members}
        return [*dict.fromkeys(unit_name(self._assembly, unit_of[name]) if name in unit_of else name for name in names)]


def _fastener_json(fastener: Fastener) -> dict[str, Any]:
    return {
        "kind": fastener.kind,
        "size": fastener.size,
        "diameter": fastener.diameter,
        "length": fastener.length,
        "head": fastener.head,
        "drive": fastener.drive,
        "drive_is_assumed": fastener.drive_is_assumed,
        "top": fastener.top,
        "axis": fastener.axis,
    }


def _table(rows: list[tuple[str, str]]) -> list[str]:
    width = min(max(len(first) for first, _ in rows), _WIDEST_COLUMN)
    return [f"{first:{width}}  {rest}".rstrip() for first, rest in rows]


def _millimetres(size: Array) -> str:
    return " x ".join(f"{float(f'{side * 1e3:.5g}'):.10g}" for side in size) + " mm"
