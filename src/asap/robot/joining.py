"""The joints that an arm cannot make by bringing a part along its path."""

from __future__ import annotations

from collections.abc import Sequence

from asap.core.arrays import Array
from asap.geometry.scene import Parts, Scene
from asap.model.plan import Joint
from asap.robot.strokes import screw_of


def why_not_by_arm(
    scene: Scene, joints: Sequence[Joint], group: Parts, onto: Parts, path: Sequence[Array]
) -> str | None:
    pairs = ((scene.indices(joint.parts), joint.kind) for joint in joints)
    kinds = {kind for pair, kind in pairs if pair & group and pair & onto}
    if "floating" in kinds:
        return "nothing in the model holds it there, so fix it as well"
    if not kinds or screw_of(path[::-1]) is not None:
        return None
    if "thread" in kinds:
        return "it has to be screwed, and the model has no thread for the arm to follow"
    if "press_fit" in kinds:
        return "it has to be pressed or screwed in, with more force than the arm may use"
    return None
