"""The instances of a STEP file: how many there are, and those that the converter would misplace."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad import limits
from asap.formats.cad.scene import FormatError
from asap.formats.cad.step_text import STRING, StepText

MIRRORED = "=>mirrored"  # the name that we give such an instance; like the converter's own, it never names a part

_USAGE = rb"NEXT_ASSEMBLY_USAGE_OCCURRENCE\s*\("
_TEXT = rb"\s*(?:" + STRING + rb"|\$)\s*,"
_OPERATOR = rb"CARTESIAN_TRANSFORMATION_OPERATOR_3D"
_ADVICE = "export it with mirrored and scaled instances as parts of their own"
UNREAD_MIRROR = f"an instance is mirrored in a way that is not read; {_ADVICE}"


def check_tree(data: bytes) -> None:
    """Refuse an assembly that is too large or too deep. A few kilobytes can describe billions of parts."""
    children: dict[bytes, list[bytes]] = defaultdict(list)
    for count, usage in enumerate(re.finditer(_USAGE + _TEXT * 3 + rb"\s*#(\d+)\s*,\s*#(\d+)", data), 1):
        limits.NODES.check(count)
        children[usage[1]].append(usage[2])
    measured: dict[bytes, tuple[int, int]] = {}

    def measure(product: bytes, above: tuple[bytes, ...]) -> tuple[int, int]:
        """Its parts, and the levels below it."""
        if product in above:
            raise FormatError(f"product #{product.decode()} contains itself")
        limits.NESTING.check(len(above))
        if product in children and product not in measured:
            parts, levels = zip(*(measure(child, (*above, product)) for child in children[product]))
            measured[product] = sum(parts), max(levels) + 1
            limits.PARTS.check(sum(parts))
            limits.NESTING.check(max(levels) + 1)
        return measured.get(product, (1, 0))

    counts = {product: measure(product, ())[0] for product in children}
    used = {child for below in children.values() for child in below}
    limits.PARTS.check(sum(count for product, count in counts.items() if product not in used))


def mark_mirrors(data: bytes, text: StepText) -> bytes:
    """The file with each mirrored instance named MIRRORED.

    The converter takes every frame as right-handed, so such an instance still needs its y reversed.
    """
    operators = [number for number, entity in text.entities.items() if entity.startswith(_OPERATOR)]
    if not operators:
        return data
    left_handed = {operator for operator in operators if _is_left_handed(text, operator)}
    usages = _usages_placed_by(text, left_handed) if left_handed else set()

    def rename(usage: re.Match[bytes]) -> bytes:
        return usage[1] + f"'{MIRRORED}',".encode() * 3 if usage[2] in usages else usage[0]

    data = re.sub(rb"(#(\d+)\s*=\s*" + _USAGE + rb")" + _TEXT * 3, rename, data)
    # Exporters disagree on how many names it has. With other than three, the converter ignores it.
    return re.sub(_OPERATOR + rb"\s*\((?:\s*" + STRING + rb"\s*,)+", _OPERATOR + b"('','','',", data)


def _is_left_handed(text: StepText, operator: bytes) -> bool:
    x, y, _, scale, z = text.entities[operator].rstrip(b")").split(b",")[-5:]
    if scale != b"$" and not abs(float(scale) - 1) < 1e-9:
        raise FormatError(f"#{operator.decode()} scales an instance, which is not read; {_ADVICE}")
    axes = [_direction(text, axis, default) for axis, default in zip((x, y, z), np.eye(3))]
    return bool(np.linalg.det(axes) < 0)


def _direction(text: StepText, reference: bytes, default: Array) -> Array:
    if reference == b"$":
        return default
    return np.array(text.entities[reference[1:]].rpartition(b"(")[2].rstrip(b")").split(b","), float).reshape(3)


def _usages_placed_by(text: StepText, operators: set[bytes]) -> set[bytes]:
    shape_of = {
        text.references(text.references(number)[0])[0]: text.references(number)[1]
        for number, entity in text.entities.items()
        if entity.startswith(b"SHAPE_DEFINITION_REPRESENTATION(")
    }
    usages, understood = set(), set()
    for number, entity in text.entities.items():
        if entity.startswith(b"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION("):
            relation, usage_shape = text.references(number)
            placed, *_, transformation = text.references(relation)
            if transformation in operators:
                usage = text.references(usage_shape)[0]
                if shape_of.get(text.references(usage)[1]) != placed:  # written from the parent's side
                    raise FormatError(UNREAD_MIRROR)
                usages.add(usage)
                understood.add(transformation)
    mapped = (text.references(number) for number, entity in text.entities.items() if entity.startswith(b"MAPPED_ITEM"))
    if understood != operators or any(operators.intersection(references) for references in mapped):
        raise FormatError(UNREAD_MIRROR)
    return usages
