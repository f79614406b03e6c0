"""What the executor needs of a simulator or a real cell."""

from __future__ import annotations

from typing import Protocol

from asap.model.assembly import Array
from asap.model.plan import Motion, OperatorTask, Step

WIDTH_TOLERANCE = 0.002  # m between where the fingers stop and where the plan expects them


class Cell(Protocol):
    """Each call returns when it is done, or raises `ExecutionError` with the arm at rest."""

    def arm_position(self) -> Array: ...

    def move(self, motion: Motion) -> None: ...

    def turn_table(self, angle: float) -> None: ...

    def set_opening(self, width: float) -> None:
        """Move the empty fingers."""

    def grasp(self, part: str, width: float, force: float) -> None:
        """Close on a part. It is an error if the fingers do not stop near `width`."""

    def let_go(self, part: str, width: float) -> None:
        """Open to `width` part-way through an insertion. The next `grasp` takes the same part again."""

    def release(self, part: str, width: float) -> None:
        """Open to `width`, leaving the part, and all that came with it, in the product."""

    def by_hand(self, task: OperatorTask, step: Step) -> None:
        """Have the operator turn the product over, or place a part. They hold on until the next `hold`."""

    def hold(self, parts: list[str]) -> None:
        """Have the operator hold these parts, and let go of all others."""

    def part_poses(self) -> dict[str, Array]:
        """World from assembly frame, for each part whose pose the cell can measure."""
