"""What a plan says of itself: what it assumes, and why some parts stay joined."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from asap.core.errors import OUT_OF_TIME, Cause
from asap.core.transforms import from_pose
from asap.geometry.scene import Parts, Scene
from asap.model.plan import TURNED_BY_HAND, Failure, Plan, Reason, listed
from asap.physics.statics.resting import shifts
from asap.physics.statics.stability import Statics
from asap.planning.problem import Problem
from asap.recognition.clusters import why_not_assembled
from asap.recognition.overlaps import overlap_notes
from asap.search.failures import explain
from asap.search.nodes import Node
from asap.search.steps import arriving_joined
from asap.search.teardown import Teardown

_NOTICEABLE = 5e-5  # m of settling
# Assumptions that depend on the order, or how they begin.
SETTLING, STILL_HELD = "Loose parts settle in their clearances:", "The last step ends with"
CARRIED_BY_HAND = "Whoever picks a subassembly up keeps its loose parts in place until it is the right way up."
OF_THE_ORDER = (SETTLING, STILL_HELD, CARRIED_BY_HAND)


@dataclass(frozen=True)
class Shortfall:
    """Why a search ended with no full plan."""

    summary: str
    hints: list[str] = field(default_factory=list)
    cause: Cause | None = None  # if it was stopped

    @staticmethod
    def of_stop(cause: Cause, doing: str) -> Shortfall:
        hints = ["--timeout gives it longer"] if cause == OUT_OF_TIME else []
        return Shortfall(f"{cause} while {doing}", hints, cause)

    def as_failure(self) -> Failure:
        return Failure(summary=self.summary, hints=self.hints, ran_out_of_time=self.cause == OUT_OF_TIME)


def not_assembled(problem: Problem) -> Failure | None:
    if (summary := why_not_assembled(problem.scene, problem.vouched_for)) is None:
        return None
    hints = [
        "export the product assembled, with its exploded view collapsed",
        "--joint A:B declares that two parts belong together as they lie; a project file can ignore a part",
    ]
    return Failure(summary=summary, hints=hints)


def with_settling(plan: Plan, scene: Scene, statics: Statics | None) -> Plan:
    """The plan, saying in each step which parts settle anew, and how far."""
    if statics is None or not plan.gravity:
        return plan
    steps = []
    known = dict[int, float]()
    furthest = dict[str, float]()
    for step in plan.steps:
        rest = statics.rest(
            scene.indices(step.onto + step.moved), from_pose(step.pose), scene.indices(step.held + step.clamped)
        )
        now = {part: by for body, moved in rest.settled.items() for part, by in shifts(scene, body, moved).items()}
        anew = {part: by for part, by in sorted(now.items()) if abs(by - known.get(part, 0.0)) > _NOTICEABLE}
        known |= anew
        steps.append(replace(step, settles={scene.names[part]: round(by, 6) for part, by in anew.items()}))
        furthest |= {name: max(by, furthest.get(name, 0.0)) for name, by in steps[-1].settles.items()}
    words = [f"{name} by {furthest[name] * 1e3:.2f} mm" for name in sorted(furthest, key=lambda name: -furthest[name])]
    notes = [f"{SETTLING} {listed(words, 3)}."] if words else []
    return replace(plan, steps=steps, assumptions=[*plan.assumptions, *notes])


def not_separated(problem: Problem, leaf: Node) -> list[Parts]:
    return [group for group in arriving_joined(leaf) if group not in problem.declared]


def why_joined(problem: Problem, teardown: Teardown, leaf: Node, shortfall: Shortfall | None) -> Failure:
    """The failure of a partial plan."""
    left = not_separated(problem, leaf)
    groups = "1 group" if len(left) == 1 else f"{len(left)} groups"
    outcome = f"{sum(map(len, left))} parts stay joined, in {groups}"
    failure = Failure(summary=outcome)
    if shortfall is not None:
        failure = replace(shortfall.as_failure(), summary=f"{shortfall.summary}; {outcome}")
    moved = [group for removal in reversed(leaf.all_removals()) for group in removal.way.groups]
    removed = [group for group in moved if len(group) == 1 or group in problem.declared]
    failure = replace(
        failure,
        removed=[name for group in removed for name in problem.scene.named(group)],
        hints=[*failure.hints, *_hints(problem, teardown, failure.ran_out_of_time)],
    )
    reasons = _reasons(problem, teardown, leaf)
    reasons = {unit: why for unit, why in reasons.items() if any(unit < group for group in left)}
    return explain(problem.scene, problem.options, failure, reasons)


def _reasons(problem: Problem, teardown: Teardown, leaf: Node) -> dict[Parts, Reason]:
    """Why each unit did not come off. A later source knows better than an earlier one."""
    names = problem.scene.names
    reasons = {unit: why for each in leaf.leaves() if each.parent for unit, why in each.parent.reasons.items()}
    reasons |= {unit: why for core in teardown.stuck.values() for unit, why in core.items()}
    for first, *others in map(sorted, problem.copies):
        copy = Reason("path", f"it is a copy of {names[first]}, in the same place", [names[first]])
        reasons |= {frozenset([other]): copy for other in others}
    for a, b in map(sorted, problem.buried):
        text = f"it lies {problem.scene.overlap(a, b) * 1e3:.2g} mm deep in {names[a]}"
        reasons[frozenset([b])] = Reason("path", f"{text}, and that is no thread or press fit", [names[a]])
    return reasons


def _hints(problem: Problem, teardown: Teardown, ran_out_of_time: bool) -> Iterator[str]:
    if problem.buried:
        pair = ":".join(problem.scene.named(problem.buried[0]))
        yield f"if a hole is missing, cut it in the CAD; --overlap {pair} says that they do go together"
    if problem.copies:
        copies = [name for group in problem.copies for name in problem.scene.named(group)[1:]]
        yield f"to drop the copies, run asap init, and add ignore: {json.dumps(copies, ensure_ascii=False)}"
    if teardown.stuck:
        smallest: Parts = min(teardown.stuck, key=len)
        group = json.dumps([problem.scene.named(smallest)], ensure_ascii=False)
        yield f"if a group is bought in or bent into place, run asap init, and add preassembled: {group}"
        if not teardown.is_exhausted and not ran_out_of_time:
            yield f"--timeout {max(300, 3 * (problem.options.timeout or 0)):.0f} searches longer for a path"


def assumptions_of(
    problem: Problem, plan: Plan, leaf: Node, statics: Statics | None, follows_turns: bool = False
) -> list[str]:
    """A search that `follows_turns` has put a caution on each step after which something would spill."""
    removals = leaf.all_removals()
    scene = problem.scene
    notes = [*scene.assumptions, *map(str, plan.joints), *overlap_notes(scene, arriving_joined(leaf))]
    for group in not_separated(problem, leaf):
        notes.append(f"These were not separated, and arrive joined: {listed(scene.named(group))}.")
    if not follows_turns and any(removal.turned for removal in removals):
        notes.append(TURNED_BY_HAND)
    if plan.gravity and any(removal.inner and removal.arm is None for removal in removals):
        notes.append(CARRIED_BY_HAND)
    last = removals[-1]
    pose = removals[-1].world_from_assembly
    if last.held and statics is not None and pose is not None and statics.falling(last.way.parts, pose):
        notes.append(f"{STILL_HELD} {', '.join(scene.named(last.held))} still held.")
    if plan.cell is not None:
        elsewhere = ", where no mass or material is known" if plan.masses else ""
        notes.append(f"Grasps are sized for a density of {plan.density:g} kg/m3{elsewhere}.")
    return notes


def without_outdated_notes(plan: Plan) -> Plan:
    if any(task.action == "turn_over" for step in plan.steps for task in step.operator):
        return plan
    return replace(plan, assumptions=[note for note in plan.assumptions if note != TURNED_BY_HAND])
