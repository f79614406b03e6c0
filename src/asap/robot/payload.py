"""What the gripper carries in one step: a part, or a group that it holds by one of its parts."""

from __future__ import annotations

import numpy as np

from asap.geometry.scene import Parts, Scene
from asap.geometry.solid import Solid
from asap.model.assembly import Part
from asap.model.plan import listed


def as_one_solid(scene: Scene, group: Parts) -> Solid:
    solids = [scene.solids[part] for part in sorted(group)]
    if len(solids) == 1:
        return solids[0]
    starts = np.cumsum([0, *(len(solid.vertices) for solid in solids)])
    faces = np.vstack([solid.faces + start for solid, start in zip(solids, starts)])
    return Solid(Part(listed(scene.named(group), 2), np.vstack([solid.vertices for solid in solids]), faces))


def mean_density(scene: Scene, group: Parts) -> float:
    return float(scene.masses[sorted(group)].sum() / sum(scene.solids[part].bulk.volume for part in group))
