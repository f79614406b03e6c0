"""Whether a plan's steps add up to the product, within its hands, and say what a person has to do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from asap.model.plan import PHASES, Plan, Step
from asap.model.transforms import from_pose


def same_pose(first: Step, second: Step) -> bool:
    return bool(np.allclose(from_pose(first.pose), from_pose(second.pose), rtol=0, atol=1e-7))


def structure_faults(plan: Plan) -> Iterator[str]:
    groups = {frozenset(group) for group in plan.preassembled}
    groups |= {frozenset([name]) for name in set(plan.assembly.names).difference(*groups)}
    for number, step in enumerate(plan.steps, 1):
        joined = [frozenset(move.parts) for move in step.moves] + ([frozenset(step.onto)] if step.onto else [])
        if len(set(joined)) != len(joined) or not groups.issuperset(joined):
            yield f"step {number}: joins a group that no earlier step built"
            return
        groups = groups.difference(joined) | {frozenset().union(*joined)}
        previous = plan.steps[number - 2] if number > 1 else None
        yield from (f"step {number}: {fault}" for fault in _step_faults(plan, step, previous))
    if len(groups) != 1:
        yield f"the steps leave {len(groups)} separate groups"
    elif not plan.steps:
        yield "there are no steps"


def _step_faults(plan: Plan, step: Step, previous: Step | None) -> Iterator[str]:
    if len({len(move.path) for move in step.moves}) != 1:
        yield "its paths differ in length"
    if any(not np.allclose(from_pose(move.path[-1]), np.eye(4), rtol=0, atol=1e-6) for move in step.moves):
        yield "a path does not end in the assembled pose"
    if not set(step.held) <= set(step.onto):
        yield "holds a part that is not there yet"
    if plan.gravity and len(step.moves) + len(step.held) > plan.hands:
        yield f"needs more than {plan.hands} hands"
    turned = previous is not None and bool(step.onto) and not same_pose(previous, step)
    if plan.gravity and plan.base is not None and (turned or (step.onto and plan.base in step.moved)):
        yield f"moves {plan.base}, which is fixed to the table"
    if plan.cell is None:
        if step.arm is not None:
            yield "has arm motion, but the plan has no cell"
        return
    if set(step.onto) != ({*previous.onto, *previous.moved} if previous else set()):
        yield "does not build on what the step before left on the table"
    needed = {"turn_over": step.onto if turned else [], "hold": step.held, "place": [] if step.arm else step.moved}
    for action, parts in needed.items():
        if sorted(name for task in step.operator if task.action == action for name in task.parts) != sorted(parts):
            yield f"its operator tasks must {action.replace('_', ' ')} {', '.join(parts) or 'nothing'}"
    if step.arm is not None and (len(step.moved) != 1 or tuple(m.phase for m in step.arm.motions) != PHASES):
        yield f"the arm must bring one part, by the motions {', '.join(PHASES)}"
