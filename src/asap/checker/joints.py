"""Whether there is ground for each joint that a plan relies on."""

from __future__ import annotations

from collections.abc import Iterator

from asap.geometry.scene import Scene
from asap.model.groups import connected_groups
from asap.model.options import Options
from asap.model.plan import DECLARED, Joint, Plan
from asap.physics.joints import FLOATS, find_joints, touches


def is_assumed(joint: Joint) -> bool:
    """Whether it is the user's word, or holds a part that floats, as opposed to detected."""
    return joint.reason == DECLARED or joint.reason.startswith(FLOATS)


def joint_faults(plan: Plan, scene: Scene) -> Iterator[str]:
    """The meshes have to show a detected joint. They cannot show any other, so the reader has to be told of it."""
    stated, detected = set(plan.assumptions), []
    for joint in plan.joints:
        if not is_assumed(joint):
            detected.append(joint)
        elif str(joint) not in stated:
            yield f"the joint of {' and '.join(joint.parts)} is assumed, but is not among the assumptions"

    floating = [joint for joint in plan.joints if joint.reason.startswith(FLOATS)]
    clusters = connected_groups(scene.everything, touches(scene).__getitem__) if floating else []
    for joint in floating:
        if any(scene.indices(joint.parts) <= cluster for cluster in clusters):
            yield f"{joint.parts[1]} does not float: it touches {joint.parts[0]}, or parts that lead to it"

    # Rule set 1 told joints by other signs than today's.
    finds_again = bool(detected) and plan.rule_set > 1
    found = {frozenset(joint.parts) for joint in find_joints(scene, Options())} if finds_again else None
    for joint in detected:
        first, second = scene.assembly.indices(joint.parts)
        if found is not None and frozenset(joint.parts) in found:
            continue
        if second not in scene.neighbours[first]:
            yield f"{' and '.join(joint.parts)} have a joint, but do not touch"
        elif found is not None:
            yield f"the meshes of {' and '.join(joint.parts)} do not show their joint: {joint.reason}"
