"""What a plan says about the design."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from asap.geometry.scene import Scene
from asap.model.plan import Plan, listed
from asap.report.instructions import Instruction, counted, millimetres


@dataclass(frozen=True)
class Finding:
    text: str
    parts: list[str]
    step: int | None = None  # where to see it


@dataclass(frozen=True)
class Topic:
    title: str
    advice: str  # or, without findings, why there are none
    findings: list[Finding]
    checked: bool = True


def find_topics(plan: Plan, instructions: list[Instruction]) -> list[Topic]:
    unknown = "Not known, as there are no steps." if not plan.steps else None
    weightless = unknown or (None if plan.gravity else "Not checked, as gravity was left out.")
    armless = unknown or (None if plan.cell else "Not checked; plan with --robot to find out.")
    turns = [
        Finding(f"Before step {k.step + 1}, to bring {k.turn} up", plan.steps[k.step].onto, k.step)
        for k in instructions
        if k.turn
    ]
    by_hand = [
        Finding(f"Step {number + 1}: {task.instruction}", task.parts, number)
        for number, step in enumerate(plan.steps)
        for task in step.operator
        if task.action == "place"
    ]
    topics = [
        ("Overlaps", _overlaps(plan), None if plan.assembly.parts else "Not known, as no part was read."),
        ("Parts that need a second hand", _holds(plan), weightless),
        ("Turn-overs", turns, weightless),
        ("Parts that no gripper reaches", by_hand, armless),
    ]
    advice = [
        "Unless it is a thread or a press fit, an overlap is a fault in the model. The plan lets it be.",
        "A seat, a snap or a fixture that keeps the part in place would free that hand.",
        "Each one costs time, or a fixture. Parts that all go on from one side need none.",
        "A person has to place these. Two parallel faces with room beside them would let the robot do it.",
    ]
    return [
        Topic(title, skipped or (text if findings else "None."), findings, skipped is None)
        for (title, findings, skipped), text in zip(topics, advice)
    ]


def _overlaps(plan: Plan) -> list[Finding]:
    """Pairs that overlap by more than the tolerance, the deepest first."""
    if not plan.assembly.parts:
        return []
    scene = Scene(plan.assembly, plan.tolerance or None)
    reasons = {frozenset(joint.parts): f" (taken to hold: {joint.reason})" for joint in plan.joints}
    crossing = [(a, b) for a, b in scene.near_pairs if (scene.lows[[a, b]] < scene.highs[[b, a]]).all()]
    deep = [pair for pair in crossing if scene.overlap(*pair) > scene.pair_tolerance(*pair)]
    findings = []
    for pair in sorted(deep, key=lambda pair: -scene.overlap(*pair)):
        names, depth = scene.named(pair), millimetres(float(f"{scene.overlap(*pair):.2g}"))
        findings.append(Finding(f"{' and '.join(names)}, by {depth} mm{reasons.get(frozenset(names), '')}", names))
    return findings


def _holds(plan: Plan) -> list[Finding]:
    steps_of = defaultdict(list)
    for number, step in enumerate(plan.steps):
        for name in step.held:
            steps_of[name].append(number)
    return [
        Finding(f"{name}, in {counted(len(steps), 'step')}: {listed([str(k + 1) for k in steps], 8)}", [name], steps[0])
        for name, steps in steps_of.items()
    ]
