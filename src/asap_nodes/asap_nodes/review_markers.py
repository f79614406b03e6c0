"""One step of a plan as RViz markers."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from asap.formats.cad.stl import binary_stl
from asap.geometry.primitives import KINDS
from asap.geometry.solid import Solid
from asap.model.assembly import Array
from asap.model.plan import CARRYING, Plan
from asap.model.transforms import along_path, apply, from_pose, inverse
from asap.robot.gripper import Gripper
from asap.robot.kinematics import Kinematics
from asap_nodes.arrays import pose_message

Colour = tuple[float, float, float, float]

_MOVING, _GOAL, _HELD = (1.0, 0.55, 0.1, 1.0), (1.0, 0.55, 0.1, 0.45), (0.9, 0.15, 0.15, 1.0)
_PLACED, _WAITING = (0.35, 0.55, 0.85, 1.0), (0.55, 0.6, 0.65, 1.0)
_GRASP, _ARM, _PATH = (0.2, 0.8, 0.35, 0.45), (0.3, 0.75, 0.95, 0.5), (1.0, 0.9, 0.2, 1.0)
_TYPES = {KINDS["box"]: Marker.CUBE, KINDS["cylinder"]: Marker.CYLINDER, KINDS["sphere"]: Marker.SPHERE}
_BY_HAND_TIME = 3.0  # s, to show a part that a person places


class PlanMarkers:
    def __init__(self, plan: Plan, mesh_folder: Path) -> None:
        assert plan.cell is not None
        self.plan, self._kinematics = plan, Kinematics(plan.cell)
        self._gripper, self.frame = Gripper(self._kinematics), self._kinematics.links[0]
        self._solids = {part.name: Solid(part) for part in plan.assembly.parts}
        self._files = {name: mesh_folder / f"{index}.stl" for index, name in enumerate(self._solids)}
        mesh_folder.mkdir(exist_ok=True)
        for name, path in self._files.items():
            path.write_bytes(binary_stl(self._solids[name].corners))
        first = self._kinematics.links.index(plan.cell.joints[plan.cell.settings.arm.joints[0]].child)
        links = self._kinematics.shape_links
        self._arm_shapes = [k for k, link in enumerate(links) if first in self._kinematics.chain(link)]

    def still(self, index: int) -> Iterator[Marker]:
        """The product so far, the waiting parts, and the moving part's goal, path and grasp."""
        step, cell_from_assembly = self.plan.steps[index], self._product_pose(index)
        for name in step.onto:
            held = name in step.held
            yield self._part("held" if held else "product", name, cell_from_assembly, _HELD if held else _PLACED)
        for later in self.plan.steps[index + 1 :]:
            if later.arm is not None:
                yield from (self._part("waiting", name, from_pose(later.arm.pickup), _WAITING) for name in later.moved)
        for number, name in enumerate(step.moved):
            yield self._part("goal", name, cell_from_assembly, _GOAL)
            line = self._marker("path", number, Marker.LINE_STRIP, np.eye(4), (0.003, 0.0, 0.0), _PATH)
            centres = [apply(pose, self._solids[name].bulk.centre).tolist() for pose in self._route(index, name)]
            line.points = [Point(x=x, y=y, z=z) for x, y, z in centres]
            yield line
        if step.arm is not None:
            tool = cell_from_assembly @ from_pose(step.arm.grasp)
            poses = self._gripper.shape_poses(tool[None], np.array([step.arm.width]))[0]
            yield from self._shapes("grasp", self._gripper.shapes, poses, _GRASP)

    def moving(self, index: int, seconds: float) -> Iterator[Marker]:
        """The arm and the moving part, at a time of the step, which repeats."""
        step = self.plan.steps[index]
        if (arm := step.arm) is None:
            for name in step.moved:
                route = self._route(index, name)
                yield self._part("moving", name, route[int(seconds / _BY_HAND_TIME % 1 * len(route))], _MOVING)
            return
        seconds %= sum(motion.times[-1] for motion in arm.motions)
        part_pose = from_pose(arm.pickup)
        for motion in arm.motions:
            if seconds <= motion.times[-1]:
                break
            seconds -= motion.times[-1]
            if motion.phase == "insert":
                part_pose = self._product_pose(index)
        joints = np.array([np.interp(seconds, motion.times, column) for column in np.transpose(motion.positions)])
        finger = self._gripper.angle(arm.width if motion.phase in CARRYING else arm.opening)
        links = self._kinematics.link_poses(self._kinematics.states(joints, finger, arm.table_angle))
        if motion.phase in CARRYING:
            part_pose = links[0, self._kinematics.tool] @ inverse(from_pose(arm.grasp))
        yield from (self._part("moving", name, part_pose, _MOVING) for name in step.moved)
        poses = self._kinematics.shape_poses(links)[0, self._arm_shapes]
        yield from self._shapes("arm", self._kinematics.shapes[self._arm_shapes], poses, _ARM)

    def _product_pose(self, index: int) -> Array:
        angles = [0.0, *(step.arm.table_angle for step in self.plan.steps[: index + 1] if step.arm is not None)]
        return self._kinematics.table_pose(angles[-1]) @ from_pose(self.plan.steps[index].pose)

    def _route(self, index: int, name: str) -> Array:
        """Cell from assembly frame, along a moving part's whole way."""
        step = self.plan.steps[index]
        if step.arm is None:
            path = next([from_pose(pose) for pose in move.path] for move in step.moves if name in move.parts)
            return self._product_pose(index) @ np.array(along_path(path, self._solids[name].hull, 0.002))
        joints = np.vstack([motion.positions for motion in step.arm.motions if motion.phase in CARRYING])
        return self._kinematics.tool_poses(joints) @ inverse(from_pose(step.arm.grasp))

    def _part(self, role: str, name: str, cell_from_assembly: Array, colour: Colour) -> Marker:
        number = self.plan.assembly.index(name)
        marker = self._marker(role, number, Marker.MESH_RESOURCE, cell_from_assembly, (1.0, 1.0, 1.0), colour)
        marker.mesh_resource = self._files[name].as_uri()
        return marker

    def _shapes(self, role: str, shapes: Array, poses: Array, colour: Colour) -> Iterator[Marker]:
        for number, ((kind, x, y, z), pose) in enumerate(zip(shapes.tolist(), poses)):
            yield self._marker(role, number, _TYPES[int(kind)], pose, (2 * x, 2 * y, 2 * z), colour)

    def _marker(
        self, role: str, number: int, kind: int, pose: Array, size: tuple[float, float, float], colour: Colour
    ) -> Marker:
        marker = Marker(ns=role, id=number, type=kind, pose=pose_message(pose))
        marker.header.frame_id = self.frame
        marker.scale, marker.color = Vector3(**dict(zip("xyz", size))), ColorRGBA(**dict(zip("rgba", colour)))
        return marker
