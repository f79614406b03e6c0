"""Whether a product stands as modelled: `asap.stability()`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asap.core.deadline import Deadline
from asap.model.assembly import Assembly
from asap.model.options import UP_AXES, Options
from asap.model.plan import StrPath
from asap.physics.poses import set_down
from asap.planning.problem import Problem
from asap.recognition.joints import find_joints


@dataclass(frozen=True)
class Stability:
    """Whether a product stands as modelled, and what to hold if it does not."""

    stable: bool
    hold: list[str]  # the fewest parts to hold so that the rest stands
    falling: list[str]  # what falls when nothing is held
    assumptions: list[str]


def stability(product: StrPath | Assembly, options: Options | None = None) -> Stability:
    """Whether a product stands as modelled, on a table at its lowest point."""
    options = options or Options()
    problem = Problem(product, options, Deadline(options.timeout))
    scene, options = problem.scene, problem.options
    scene.prepare(options.jobs, problem.deadline)
    joints = find_joints(scene, options)
    statics = problem.statics(joints, problem.declared)
    pose = set_down(scene.hull_points(scene.everything), np.array(UP_AXES[options.up or "z"], dtype=float))
    falling = statics.falling(scene.everything, pose)
    hold = statics.fewest_holds(scene.everything, pose, len(scene.everything))
    assumptions = [*scene.assumptions, *map(str, joints)]
    if options.up is None and not isinstance(product, Assembly) and Path(product).suffix.lower() in (".glb", ".gltf"):
        assumptions.append("z is up. glTF files are often y-up: give --up y if this one is")
    return Stability(
        not falling, scene.named(scene.everything if hold is None else hold), scene.named(falling), assumptions
    )
