"""What the motions of a step mean: when fingers close and open, and what moves with them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from asap.model.plan import ArmStep, Plan, Step

MOST_EASING = 1e-3  # m by which the arm carries a part aside of a face that it would rub on


@dataclass(frozen=True)
class Event:
    """`grasp` and `open` are of the fingers, and `motion` is an index into the trip's."""

    kind: Literal["move", "grasp", "open"]
    trip: ArmStep
    number: int  # of the trip, among those of its step
    motion: int
    is_final: bool = False  # for `open`: the part is in its place for good

    @property
    def phase(self) -> str:
        return self.trip.motions[self.motion].phase if self.kind == "move" else self.kind


def part_of(step: Step, trip: ArmStep) -> str:
    return step.moved[0] if trip.part is None else trip.part


def group_of(step: Step, trip: ArmStep) -> list[str]:
    """What moves with a trip's part; a part that is only held is on its own."""
    if trip.part is None:
        return step.moved
    return step.onto if any(trip is other for other in step.before) else [trip.part]


def events_of(step: Step) -> Iterator[Event]:
    """Fingers that push stay closed; they only count as opening when the push is over."""
    left = sum(
        motion.phase in ("insert", "push") for trip in (step.arm, *step.after) if trip for motion in trip.motions
    )
    for number, trip in enumerate(step.trips):
        phases = [motion.phase for motion in trip.motions]
        is_early = number < len(step.before)
        for index, phase in enumerate(phases):
            if phase in ("unwind", "retreat"):
                yield Event("open", trip, number, index, not (left or is_early))
            yield Event("move", trip, number, index)
            left -= phase in ("insert", "push") and not is_early
            if phase in ("reach", "unwind") and "push" not in phases:
                yield Event("grasp", trip, number, index)


def held_by_operator(step: Step) -> list[str]:
    return [name for task in step.operator if task.action == "hold" for name in task.parts]


def operator_holds_after(plan: Plan, number: int) -> list[str]:
    """Once a step's part is in. One that they hold in the next step is taken over before it is let go."""
    step, *later = plan.steps[number - 1 :]
    needed = held_by_operator(later[0]) if later and later[0].pose == step.pose else []
    return sorted({*held_by_operator(step), *(name for name in step.moved if name in needed)})


def is_plain(step: Step) -> bool:
    """Whether the first arm does all of the step's arm work, in one trip from home and back."""
    return not step.before and not step.after and all(t.by == 1 and t.motions[-1].phase == "return" for t in step.trips)


def arm_seconds(plan: Plan) -> float:
    return sum(motion.times[-1] for step in plan.steps for trip in step.trips for motion in trip.motions)
