"""What the gripper carries in one step: a part, or a group that it holds by one of its parts."""

from __future__ import annotations

import numpy as np

from asap.geometry.scene import Parts, Scene
from asap.geometry.solid import Solid
from asap.model.assembly import Array, Part
from asap.model.plan import ArmStep, listed
from asap.model.transforms import from_pose, translation
from asap.robot.gripper import PAD_GIVE, Gripper


def as_one_solid(scene: Scene, group: Parts) -> Solid:
    solids = [scene.solids[part] for part in sorted(group)]
    if len(solids) == 1:
        return solids[0]
    starts = np.cumsum([0, *(len(solid.vertices) for solid in solids)])
    faces = np.vstack([solid.faces + start for solid, start in zip(solids, starts)])
    return Solid(Part(listed(scene.named(group), 2), np.vstack([solid.vertices for solid in solids]), faces))


def mean_density(scene: Scene, group: Parts) -> float:
    return float(scene.masses[sorted(group)].sum() / sum(scene.solids[part].bulk.volume for part in group))


def force_to_bear(gripper: Gripper, gripped: Solid, load: Solid, density: float, trip: ArmStep) -> float:
    """The least force of each pad at which a trip's grasp of one solid bears another."""
    pads = (from_pose(trip.grasp) @ translation([0.0, 0.0, float(gripper.tip(trip.width))]))[None]
    return float(gripper.force_needed(load, density, pads, gripper.pinch(gripped, pads, np.array([trip.opening])))[0])


def is_gripped(gripper: Gripper, solid: Solid, tool: Array, width: float, opening: float) -> bool:
    """Whether both pads, closed to `width`, press on this solid."""
    pads = tool @ translation([0.0, 0.0, float(gripper.tip(width))])
    pinch = gripper.pinch(solid, pads[None], np.array([opening]))
    return bool(abs(pinch.width[0] - width) <= 2 * PAD_GIVE and abs(pinch.offset[0]) <= PAD_GIVE)
