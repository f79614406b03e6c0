"""A flat drawing in millimetres, seen from above, with its origin at the lower left corner."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from asap.core.arrays import Array

Layer = Literal["cut", "engrave", "guide"]

# Laser software tells its jobs apart by these.
COLOURS: dict[Layer, tuple[int, int, int]] = {"guide": (0, 0, 255), "engrave": (0, 0, 0), "cut": (255, 0, 0)}


@dataclass(frozen=True, eq=False)
class Polyline:
    layer: Layer
    points: Array  # (n, 2)
    closed: bool = False


@dataclass(frozen=True)
class Label:
    """Engraved text, from the left end of its baseline. `size` is the font's em."""

    text: str
    x: float
    y: float
    size: float


@dataclass
class Sheet:
    width: float
    height: float
    lines: list[Polyline] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
