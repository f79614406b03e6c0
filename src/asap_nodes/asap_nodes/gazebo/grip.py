"""When a gripper in Gazebo counts as having hold of a part."""

from __future__ import annotations

import numpy as np

from asap.interface.data import Array, ExecutionError
from asap.interface.shapes import ParallelJaw, Solid, mesh_hits

_MAX_GAP = 0.001  # m between each pad and the part
SQUEEZE = -_MAX_GAP / 2  # Gazebo cannot join bodies that touch


def require_between_pads(solid: Solid, gripper: ParallelJaw, assembly_from_tool: Array, finger_angle: float) -> None:
    poses = gripper.shape_poses(assembly_from_tool[None], np.array([gripper.width(finger_angle)]))
    if any(mesh_hits(solid.tree, gripper.shapes[[pad]], poses[:, [pad]], _MAX_GAP)[0] < 0 for pad in (0, 1)):
        raise ExecutionError(f"the grasp missed {solid.name}: Gazebo does not show it between the pads")
