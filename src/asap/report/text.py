"""Plans in plain words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from asap.model.assembly import Array
from asap.model.plan import Failure, Plan, Step, listed
from asap.model.transforms import from_pose

_LISTED = 12  # longer lists are cut; plan.json has them whole


def describe_plan(plan: Plan) -> str:
    if plan.failure is not None:
        return "\n".join(_failure_lines(plan.failure))
    lines = [line for number in range(len(plan.steps)) for line in _step_lines(plan, number)]
    if plan.assumptions:
        lines += ["Assumed:", *(f"  {line}" for line in _cut(plan.assumptions))]
    summary = f"Solved: {_count(len(plan.steps), 'step')}"
    if plan.cell is not None:
        seconds = sum(motion.times[-1] for step in plan.steps if step.arm for motion in step.arm.motions)
        summary += f", {seconds:.0f} s of arm motion, {_count(plan.operator_steps, 'operator step')}"
    return "\n".join([*lines, summary + "."])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _cut(lines: list[str]) -> list[str]:
    return lines if len(lines) <= _LISTED + 1 else [*lines[:_LISTED], f"and {len(lines) - _LISTED} more, in plan.json"]


def _axis(vector: Array) -> str:
    unit = vector / np.linalg.norm(vector)
    k = int(np.abs(unit).argmax())
    if abs(unit[k]) > 0.9999:
        return f"{'+' if unit[k] > 0 else '-'}{'xyz'[k]}"
    return f"({', '.join(f'{value:.2f}' for value in np.round(unit, 2) + 0.0)})"


def _step_lines(plan: Plan, index: int) -> Iterator[str]:
    step = plan.steps[index]
    up, names = from_pose(step.pose)[2, :3], ", ".join(step.moved)
    if not step.onto:
        text = f"Put down {names}, with its {_axis(up)} up" if plan.gravity else f"Start with {names}"
    else:
        text = f"Add {names} {_way_in(step, up if plan.gravity else None)}"
        if plan.gravity and step.pose != plan.steps[index - 1].pose:
            text = f"Turn the product {_axis(up)} up. {text}"
    if step.held:
        text += f", holding {', '.join(step.held)}"
    if step.arm is not None:
        text += f"  [grasp {step.arm.width * 1e3:.1f} mm wide, table at {np.degrees(step.arm.table_angle):.0f} degrees]"
    yield f"{index + 1:3}. {text}"
    yield from (f"       Operator: {task.instruction}" for task in step.operator)


def _way_in(step: Step, up: Array | None) -> str:
    path = step.moves[0].path
    outward = np.array(path[-2][:3])
    if up is not None and outward @ up > 0.9999 * np.linalg.norm(outward):
        return "from above"
    return f"along {_axis(-outward)}"


def _failure_lines(failure: Failure) -> Iterator[str]:
    yield f"No full plan: {failure.summary}."
    if failure.removed:
        yield f"These come off: {listed(failure.removed, _LISTED)}."
    if failure.stuck:
        yield "None of these can be the last to go on:"
        alike: dict[str, list[str]] = {}
        for name, reason in sorted(failure.stuck.items(), key=lambda item: item[1].check == "path"):
            alike.setdefault(reason.text, []).append(name)
        yield from (f"  {line}" for line in _cut([f"{listed(names, 3)}: {text}" for text, names in alike.items()]))
    if failure.hints:
        yield "What may help:"
        yield from (f"  {hint}" for hint in failure.hints)
