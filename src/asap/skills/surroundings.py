"""What goes on around a step that the search is trying."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from asap.core.arrays import Array
from asap.geometry.scene import Parts

Standing = tuple[Parts, Array]  # a group, and its pose


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The search goes backwards, so it knows the later steps and not the earlier ones."""

    waiting: Sequence[Standing] = ()  # on the bench for later steps; cell from assembly frame
    beside: Sequence[Standing] = ()  # other groups on the table; world from assembly frame
    built_at: Array | None = None  # for a subassembly: its pose on the table, where it is picked up
    next_table_angle: float = 0.0
