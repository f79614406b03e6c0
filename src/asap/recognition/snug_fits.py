"""Joints that are only assumed, where no order stands without them."""

from __future__ import annotations

from asap.geometry.contacts import surrounds
from asap.geometry.scene import Scene
from asap.model.joint_reasons import CLAMPED, EXACT_FIT, SCREW_LEFT_IN, JointReason
from asap.model.options import Options
from asap.model.plan import Joint
from asap.recognition.joints import fastening_of, pairs_of
from asap.recognition.precedence import Precedence

_NO_PLAY = 2e-5  # m: about that of a transition fit


def snug_joints(scene: Scene, options: Options, known: list[Joint], precedence: Precedence) -> list[Joint]:
    """Exact fits, what a tight screw clamps, and screws whose nut or tapped part is not in the CAD."""
    if not options.detect_joints:
        return []
    found: dict[frozenset[int], JointReason] = {}
    for a, b in scene.near_pairs:
        contacts = scene.contacts(a, b)
        if surrounds(contacts.normals[contacts.gaps <= max(_NO_PLAY, scene.pair_tolerance(a, b))]):
            found[frozenset((a, b))] = EXACT_FIT
    for joint in fastening_of(scene).joints:
        if joint.bearer is None and joint.through:
            found[scene.indices((joint.screw, joint.through[-1]))] = SCREW_LEFT_IN
    for turned, closing in precedence.closings.items():
        found |= {frozenset((turned, part)): CLAMPED for part in closing.clamps}
    settled = {scene.indices(pair) for pair in (*options.loose, *(joint.parts for joint in known))}
    settled |= pairs_of(scene, scene.assembly.rules.loose, "loose")
    return [found[pair].joining(*scene.named(pair)) for pair in sorted(found.keys() - settled, key=sorted)]
