"""What the hands have to hold in a step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.plan import Reason, listed
from asap.model.transforms import translation
from asap.physics.statics import Statics

_HANDLES = 4  # bodies of a group that are tried as the one to carry it by


def holds_for(
    statics: Statics, scene: Scene, parts: Parts, moved: Parts, pose: Array, after: Parts | None, most: int
) -> Parts | Reason:
    """What to hold so that nothing falls before or after `moved` goes on.

    `after` is what the next step holds, if it has this pose. The hand that brings a part may then go
    on holding it; otherwise the part has to stand when it is let go.
    """
    onto, state = parts - moved, parts
    if after is None:
        after = statics.fewest_holds(parts, pose, most, never=moved)
    if after is not None and len(after - moved) <= most:
        held = statics.fewest_holds(onto, pose, most, after - moved)
        if held is None:
            state = onto
        elif not statics.falling(parts, pose, held | after):
            return held
    names = scene.named(statics.falling(state, pose) or state)
    text = f"{'with' if state is parts else 'without'} it, {listed(names)} would fall"
    return Reason("stability", text + (f", even with {most} held" if most else ""), names)


def can_carry(statics: Statics, scene: Scene, group: Parts, handle: Parts, pose: Array, path: Sequence[Array]) -> bool:
    """Whether no part falls off a group that is carried along a path by `handle`."""
    if len(statics.bodies(group)) == 1:
        return True
    if not np.allclose([pose[2, :3] @ each[:3, :3] for each in path], pose[2, :3], atol=1e-6):
        return False  # it is tilted on the way, and only joints can be trusted then
    return not statics.falling(group, translation([0.0, 0.0, 10 * scene.size]) @ pose, handle)


def handles_of(statics: Statics, scene: Scene, group: Parts, pose: Array, path: Sequence[Array]) -> Parts:
    """The parts by any of which a group can be carried."""
    bodies = sorted(statics.bodies(group), key=lambda body: -scene.masses[list(body)].sum())[:_HANDLES]
    return frozenset().union(*(body for body in bodies if can_carry(statics, scene, group, body, pose, path)))
