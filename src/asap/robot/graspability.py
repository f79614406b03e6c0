"""How many grasps of a group are free when it is in its place."""

from __future__ import annotations

from asap.core.arrays import Array
from asap.geometry.scene import Parts, Scene
from asap.model.cell import WorkCell
from asap.robot.grasp_selector import GraspSelector
from asap.robot.kinematics import Kinematics
from asap.robot.payload import as_one_solid, mean_density
from asap.robot.tool import tool_of


class Graspability:
    """The measure of `--objective quality`. It needs no arm motion."""

    def __init__(self, scene: Scene, cell: WorkCell, seed: int) -> None:
        self._scene = scene
        self._tool = tool_of(Kinematics(cell))
        self._seed = seed
        self._choices: dict[Parts, GraspSelector | None] = {}

    def count(self, group: Parts, onto: Parts, world_from_assembly: Array | None) -> int | None:
        """None if the gripper cannot take the group even alone, so that no order makes a difference."""
        if group not in self._choices:
            solid = as_one_solid(self._scene, group)
            grasps = self._tool.sample(solid, mean_density(self._scene, group), self._seed)
            self._choices[group] = GraspSelector(self._scene, solid, self._tool, grasps, None) if len(grasps) else None
        choice = self._choices[group]
        return None if choice is None else choice.count_free(onto, world_from_assembly)
