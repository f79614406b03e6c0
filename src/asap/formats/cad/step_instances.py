"""The instances of a STEP file that the converter would misplace: mirrored and scaled ones."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.scene import FormatError
from asap.formats.cad.step_file import StepFile
from asap.formats.cad.step_text import StepText

MIRRORED = "=>mirrored"  # how the name that we give such an instance begins

_OPERATOR = "CARTESIAN_TRANSFORMATION_OPERATOR_3D"
_ADVICE = "export it with mirrored and scaled instances as parts of their own"
UNREAD_MIRROR = f"an instance is mirrored in a way that is not read; {_ADVICE}"


def mirrored_usages(file: StepFile) -> set[int]:
    """The converter takes every frame as right-handed, so these instances still need their y reversed."""
    operators = file.of_kind(_OPERATOR)
    if not operators:
        return set()
    for operator in operators:
        # Exporters disagree on how many names it has. With other than three, the converter ignores it.
        file.change(operator, ["", "", "", *file.values(operator)[-5:]])
    text = StepText(file.written())
    left_handed = {number for number in (b"%d" % operator for operator in operators) if _is_left_handed(text, number)}
    return set(map(int, _usages_placed_by(text, left_handed))) if left_handed else set()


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
