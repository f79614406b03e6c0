"""What waits on the placemat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import from_pose
from asap.model.assembly import Assembly, Part
from asap.model.plan import ArmStep, Plan
from asap.model.trips import fetching_steps


@dataclass(frozen=True, eq=False)
class Waiting:
    """A part, or a group that arrives joined."""

    step: int  # the index of the step that fetches it
    names: list[str]
    shape: Part  # all of it, in the assembly frame
    arm: ArmStep

    @property
    def pose(self) -> Array:
        """Cell from assembly frame."""
        return from_pose(self.arm.pickup)


def waiting_parts(plan: Plan) -> list[Waiting]:
    """In the order of the steps. A subassembly is not among them: it is fetched from the table."""
    found = []
    for index, trip in fetching_steps(plan).items():
        names = plan.steps[index].moved
        found.append(Waiting(index, names, joined_part(plan.assembly, names), trip))
    return found


def joined_part(assembly: Assembly, names: list[str]) -> Part:
    parts = [assembly.parts[assembly.index(name)] for name in names]
    offsets = np.cumsum([0, *(len(part.vertices) for part in parts)])
    faces = np.vstack([part.faces + offset for part, offset in zip(parts, offsets)])
    return Part(" + ".join(names), np.vstack([part.vertices for part in parts]), faces)
