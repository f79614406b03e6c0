"""The MoveIt cell in Gazebo, where parts are free bodies whose poses are measured.

DART has no mimic constraints, so the pads cannot hold by friction. The fingers close to just short of a
part; if Gazebo then shows it between the pads, a fixed joint carries it as it lies. A body can hang on
only one joint, so in a handover it changes arms when the first lets go.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ros_gz_interfaces.msg import WorldControl
from ros_gz_interfaces.srv import ControlWorld

from asap.interface.data import Array, ExecutionError, Plan, WorkCell, apply, inverse, pickups
from asap.interface.running import WIDTH_TOLERANCE
from asap.interface.shapes import Solid
from asap_nodes.gazebo.grip import SQUEEZE, require_between_pads
from asap_nodes.gazebo.joints import linkage_joint
from asap_nodes.gazebo.models import WORLD, part_models, require_supported
from asap_nodes.gazebo.parts import GazeboPart
from asap_nodes.moveit_cell.backend import MoveItBackend
from asap_nodes.moveit_cell.cell import MoveItCell
from asap_nodes.moveit_cell.controllers import Controllers

_PATIENCE = 30.0  # s
_REST = 1.0  # s: anything that is going to fall has time to


class GazeboCell(MoveItCell):
    squeeze = SQUEEZE

    def __init__(self, moveit: Any, controllers: Controllers, plan: Plan) -> None:
        require_supported(plan)
        super().__init__(moveit, controllers, plan)
        self._pickups = pickups(plan)
        self._solids = {part.name: Solid(part) for part in plan.assembly.parts}
        self._world = controllers.caller.node.create_client(ControlWorld, f"/world/{WORLD}/control")
        self._bodies = {name: GazeboPart(controllers.caller, name, model) for name, model in part_models(plan).items()}

    def close(self) -> None:
        super().close()
        self._controllers.caller.node.destroy_client(self._world)
        for body in self._bodies.values():
            body.close()

    def require_parts_at_pickup(self) -> None:
        for name, pickup in self._pickups.items():
            centre = self._solids[name].bulk.centre
            away = math.dist(apply(self._bodies[name].pose(), centre), apply(pickup, centre))
            if away > WIDTH_TOLERANCE:
                raise ExecutionError(f"{name} is {away * 1e3:.0f} mm from its pickup place; launch again to reset it")

    def grasp(self, part: str, width: float, force: float) -> None:
        super().grasp(part, width, force)
        assembly_from_tool = inverse(self._bodies[part].pose()) @ self._cell_from_tool()
        require_between_pads(self._solids[part], self._arm.gripper, assembly_from_tool, self._finger_angle())
        if self._taker() is None:
            self._bodies[part].attach(self._arm.kinematics.by)

    def part_poses(self) -> dict[str, Array]:
        self._controllers.refresh()
        self._controllers.wait(lambda: False, _REST)
        return {name: self._table_from_cell() @ body.pose() for name, body in self._bodies.items()}

    def _move_fingers(self, width: float, force: float) -> float:
        super()._move_fingers(width, force)
        return self._arm.gripper.width(self._finger_angle())

    def _finger_angle(self) -> float:
        """That of the fingers themselves: their motor turns on when they are blocked."""
        return self._controllers.positions[linkage_joint(self._arm.gripper.settings.joint)]

    def _open(self, width: float) -> list[str]:
        if self._arm.grip:  # fingers that push have none
            body, taker = self._bodies[self._arm.grip[0]], self._taker()
            if taker is None:
                body.detach(self._arm.kinematics.by)
            else:
                with self._paused():  # or it would fall between the two
                    body.detach(self._arm.kinematics.by)
                    body.attach(taker.kinematics.by)
        return super()._open(width)

    @contextmanager
    def _paused(self) -> Iterator[None]:
        def set_pause(pause: bool) -> None:
            request = ControlWorld.Request(world_control=WorldControl(pause=pause))
            response = self._controllers.caller.call(self._world, request, _PATIENCE)
            if response is None or not response.success:
                raise ExecutionError(f"Gazebo did not {'pause' if pause else 'go on'} for a handover")

        set_pause(True)
        try:
            yield
        finally:
            set_pause(False)


class GazeboBackend(MoveItBackend):
    def __init__(self, cell: WorkCell, timeout: float) -> None:
        super().__init__(cell, timeout, sim_time=True)

    def _make_cell(self, plan: Plan) -> MoveItCell:
        cell = GazeboCell(self._moveit, self._controllers, plan)
        try:
            cell.require_parts_at_pickup()
        except ExecutionError:
            cell.close()
            raise
        return cell
