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
    """The answer of `stability`.

    Attributes:
        stable: Whether the product stands when nothing is held.
        hold: The fewest parts to hold so that the rest stands.
        falling: The parts that fall first when nothing is held.
        assumptions: A sentence for each thing that the answer relies on, such as a joint.
    """

    stable: bool
    hold: list[str]
    falling: list[str]
    assumptions: list[str]


def stability(product: StrPath | Assembly, options: Options | None = None) -> Stability:
    """Find out whether a product stands as it is modelled, on a table at its lowest point.

    Args:
        product: The path of a CAD file, a folder of meshes or a project file; or an `Assembly`.
        options: The friction, the joints and so on. Unless `up` is given, z is up.

    Returns:
        Whether it stands, and which parts to hold if it does not.

    Raises:
        InputError: The product cannot be read, or an option does not fit it.
        AsapError: `options.timeout` has passed.
    """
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
