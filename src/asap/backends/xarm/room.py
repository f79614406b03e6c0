"""Where on its way in a part still has room to be moved sideways. Any later, it would drag the product along."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, from_pose, inverse
from asap.execution.trajectory import Trajectory
from asap.geometry.bvh import depths_and_feet
from asap.geometry.solid import Solid
from asap.model.plan import Motion, Plan, Step
from asap.robot.kinematics import Kinematics

_PLACES, _MARGIN = 400, 2e-4


def room_until(plan: Plan, step: Step, motion: Motion, kinematics: Kinematics, radius: float) -> float | None:
    """The share of an `insert` motion, by time, for which the part stays `radius` from the product.

    None if there is no product yet to search in, or if the part is in it already, as a screw is after its first turn.
    """
    assert step.arm is not None
    if not step.onto or motion != next(other for other in step.arm.motions if other.phase == "insert"):
        return None
    solids = {name: Solid(plan.assembly.parts[plan.assembly.index(name)]) for name in step.onto + step.moved}
    trajectory, shares = Trajectory(motion.times, motion.positions), np.linspace(0, 1, _PLACES)
    assembly_from_cell = inverse(kinematics.table_pose(step.arm.table_angle) @ from_pose(step.pose))
    tools = kinematics.tool_poses(trajectory.at(shares * trajectory.end))
    displacements = assembly_from_cell @ tools @ inverse(from_pose(step.arm.grasp))
    corners = np.vstack([solids[name].hull for name in step.moved])
    strides = [np.linalg.norm(apply(change, corners), axis=1).max() for change in np.diff(displacements, axis=0)]
    travel, index = np.append(0, np.cumsum(strides)), 0
    pairs = [(solids[a], solids[b]) for a in step.moved for b in step.onto]
    while index < _PLACES - 1:
        spare = min(_distance(*pair, displacements[index]) for pair in pairs) - radius
        if spare < 2 * _MARGIN:
            break
        index = max(index + 1, int(np.searchsorted(travel, travel[index] + spare - _MARGIN)) - 1)
    return float(shares[min(index, _PLACES - 1)])


def _distance(moved: Solid, still: Solid, displacement: Array) -> float:
    depths = (
        depths_and_feet(still.tree, apply(displacement, moved.samples))[0],
        depths_and_feet(moved.tree, apply(inverse(displacement), still.samples))[0],
    )
    return -float(max(map(np.max, depths)))
