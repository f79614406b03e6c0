"""The holds that a tool offers on one part."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from asap.core.arrays import Array
from asap.geometry.solid import Solid

NEAR_MARGIN = 0.001  # kept between the gripper and anything that it should not touch


@dataclass(frozen=True, eq=False)
class Grasps:
    tools: Array  # (n, 4, 4), assembly frame from tool link
    widths: Array
    forces: Array
    costs: Array  # lower is better; about 0 to 2

    def __len__(self) -> int:
        return len(self.widths)


class GraspSampler(Protocol):
    def sample(self, solid: Solid, density: float, seed: int) -> Grasps:
        """Grasps that clear the part and bear its weight, best first."""
