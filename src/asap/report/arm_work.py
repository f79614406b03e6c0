"""What the arms do in a step besides bringing its part, in words."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from asap.model.plan import Step
from asap.model.trips import part_of


def arm_work(step: Step, spoken: Callable[[str], str]) -> Iterator[str]:
    if step.arm is None:
        return
    turning = [trip for trip in step.before if part_of(step, trip) in step.onto]
    if len({trip.by for trip in turning}) > 1:
        yield "First the arms turn the product over, and hand it over in the air."
    elif turning:
        yield f"First the arm turns the product over{', setting it down once to grasp it again' * (len(turning) > 1)}."
    if giving := [trip for trip in step.before if trip not in turning]:
        yield f"Arm {giving[0].by} hands {spoken(step.moved[0])} over to arm {step.arm.by}."
    if step.arm.motions[-1].phase == "insert":
        yield f"Arm {step.arm.by} brings {spoken(step.moved[0])}, and keeps hold of it."
    elif step.arm.by != 1:
        yield f"Arm {step.arm.by} brings {spoken(step.moved[0])}."
    for trip in step.after:
        name, last = spoken(part_of(step, trip)), trip.motions[-1].phase
        if any(motion.phase == "push" for motion in trip.motions):
            yield f"The arm lets go of {name} short of its place, and pushes it home."
        else:
            yield f"Then arm {trip.by} {'takes hold' if last == 'reach' else 'lets go'} of {name}."
