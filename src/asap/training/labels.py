"""One product's planner-generated labels, and their file. See docs/learning.md."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError
from asap.formats.validation import validate
from asap.learning.pictures import SIDE
from asap.learning.shapes import Shapes
from asap.model.rules import Rules

FILE = "labels.npz"
UNAIDED, WITH_A_HOLD = 1.0, 0.5  # the labels of a step that passes; one that does not has 0


@dataclass(frozen=True, eq=False)
class Labels:
    """Each row of the first five is one step of the product's plan, and each column one part."""

    ups: Array  # in the assembly frame
    present: Array  # after the step
    can_come_off: Array
    waiting: Array  # before the step
    can_go_on: Array
    pictures: Array  # of planar insertions
    is_robust: Array
    shapes: Shapes
    rules: Rules


_OWN = [entry.name for entry in fields(Labels)][:-2]
_OF_SHAPES = [entry.name for entry in fields(Shapes)]


def encode_labels(labels: Labels) -> bytes:
    arrays = {name: getattr(labels, name) for name in _OWN} | {n: getattr(labels.shapes, n) for n in _OF_SHAPES}
    np.savez_compressed(content := io.BytesIO(), rules=json.dumps(asdict(labels.rules)), **arrays)
    return content.getvalue()


def read_labels(path: Path) -> Labels:
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            shapes = Shapes(**{name: file[name] for name in _OF_SHAPES})
            rules = validate(Rules, json.loads(str(file["rules"])), path)
            labels = Labels(**{name: file[name] for name in _OWN}, shapes=shapes, rules=rules)
        if _fit_together(labels):
            return labels
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        pass
    raise InputError(f"{path} is missing or damaged; delete its folder, and run asap dataset again")


def _fit_together(labels: Labels) -> bool:
    shapes, steps, parts = labels.shapes, len(labels.ups), len(labels.shapes.centres)
    tables = (labels.present, labels.can_come_off, labels.waiting, labels.can_go_on)
    return (
        all(table.shape == (steps, parts) for table in tables)
        and labels.pictures.shape == (len(labels.is_robust), 2, SIDE, SIDE)
        and shapes.clouds.shape[::2] == (parts, 6)
        and shapes.pairs.max(initial=0) < parts
    )
