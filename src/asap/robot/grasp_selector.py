"""Which of a part's grasps suit a step: clear of the product and the table, and possible at pickup too."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import to_pose
from asap.geometry.primitives import lowest_levels, mesh_hits
from asap.geometry.scene import Parts, Scene
from asap.geometry.solid import Solid
from asap.model.plan import ArmStep, Motion, Reason, listed
from asap.paths.separations import ExtractionPath
from asap.physics.poses import set_down
from asap.robot.grasps import NEAR_MARGIN, Grasps
from asap.robot.pickup import ways_to_lie
from asap.robot.strokes import is_about_tool_axis, screw_of
from asap.robot.tool import Tool

_UNKNOWN, _CLEAR, _HIT = 0, 1, 2
_CHUNK = 32
_ROOM = 1.1 * NEAR_MARGIN  # so that the exact test on the whole arm agrees
_FIRM = np.radians(12)  # a waiting part that bears less tilt is easily knocked over
_LEAST_DESCENT = -0.05  # the approach's downward share; the arm does not reach up from below


@dataclass(frozen=True, eq=False)
class Grasp:
    """One hold on a part."""

    pose: Array  # assembly frame from tool link
    width: float
    opening: float
    force: float
    lying: list[Array]  # ways for the part to wait, best first

    def as_trip(self, by: int, angle: float, pickup: Array, motions: list[Motion], part: str | None = None) -> ArmStep:
        return ArmStep(
            table_angle=angle,
            pickup=to_pose(pickup),
            grasp=to_pose(self.pose),
            width=self.width,
            opening=self.opening,
            force=self.force,
            motions=motions,
            by=by,
            part=part,
        )


class GraspSelector:
    """The grasps of one part. What each hits is worked out when first asked, and kept."""

    def __init__(self, scene: Scene, solid: Solid, tool: Tool, grasps: Grasps, built_at: Array | None) -> None:
        self._scene = scene
        self._tool = tool
        self._grasps = grasps
        self._openings = tool.openings(grasps.widths)
        self._shapes = np.vstack([tool.shapes, tool.shapes])  # closed, and open
        self._poses = np.hstack([tool.shape_poses(grasps.tools, at) for at in (grasps.widths, self._openings)])
        ways = ways_to_lie(solid) if built_at is None else [(built_at, _FIRM)]
        self._lying = [pose for pose, _ in ways]
        self._pickup_costs = np.array([self._slant(pose) + 3 * max(0.0, 1 - tilt / _FIRM) for pose, tilt in ways])
        self._hits = np.full((len(scene.solids), len(grasps)), _UNKNOWN, dtype=np.int8)
        self._over_table: dict[bytes, Array] = {}

    def _slant(self, pose: Array, floor: float = 0.0) -> Array:
        """0 for a grasp from straight above, 1 from the side; infinite if a surface at `floor` is in the way."""
        descent = -self._grasps.tools[:, :3, 2] @ pose[2, :3]
        lowest = lowest_levels(self._shapes, self._poses, pose[2, :3]).min(axis=1) + pose[2, 3]
        return np.where((lowest >= floor + _ROOM) & (descent >= _LEAST_DESCENT), 1 - descent, np.inf)

    def choices(
        self, onto: Parts, world_from_assembly: Array, line: ExtractionPath, fetched: bool = True
    ) -> Iterator[Grasp | Reason]:
        """Grasps that are clear with the part in place, best first; or the one reason why there is none.

        Unless the part is `fetched` by the same grasp, that need not work at pickup.
        """
        grasps = self._grasps
        if not len(grasps):
            yield Reason("grasp", self._tool.finds_no_hold)
            return
        slant = self._slant(world_from_assembly)
        pushing = -grasps.tools[:, :3, 2] @ (
            line.direction @ line.start[:3, :3]
        )  # a push along the fingers does not twist the part
        costs = (
            grasps.costs + 0.5 * (slant + (self._pickup_costs.min(axis=0) if fetched else 0.0)) + 0.2 * (1 - pushing)
        )
        usable = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
        if not len(usable):
            where = "the table" if np.isinf(slant).all() else "both the bench at pickup and the table"
            yield Reason("grasp", f"no grasp keeps the gripper clear of {where}")
            return
        if (twist := screw_of(line.path[::-1])) is not None:
            usable = usable[[is_about_tool_axis(twist, tool) for tool in grasps.tools[usable]]]
            if not len(usable):
                yield Reason("grasp", "no grasp is along the axis about which it has to be screwed")
                return
        blockers = Counter[int]()
        found = False
        for chunk in np.array_split(usable, -(-len(usable) // _CHUNK)):
            for other in sorted(onto, key=lambda other: (-blockers[other], other)):
                clear = self._clear_of(other, chunk)
                blockers[other] += int((~clear).sum())
                chunk = chunk[clear]
            found |= bool(len(chunk))
            yield from map(self._choice, chunk)
        if not found:
            names = self._scene.named(+blockers)
            yield Reason("grasp", f"no grasp keeps the gripper clear of {listed(names)}", names)

    def at_pickup(self) -> Iterator[Grasp]:
        """Grasps that work where the part waits, best first."""
        costs = self._grasps.costs + 0.5 * self._pickup_costs.min(axis=0)
        return map(self._choice, np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()])

    def among(self, scene: Scene) -> GraspSelector:
        """The same grasps, where the other parts have moved."""
        moved = copy(self)
        moved._scene = scene
        moved._hits = np.full_like(self._hits, _UNKNOWN)
        return moved

    def in_trays(self, solid: Solid, depth: float, stands: Callable[[Array], bool]) -> GraspSelector | None:
        """The same grasps, for a part that waits with one of its axes up, in a tray in which it `stands`."""
        propped = copy(self)
        poses = (set_down(solid.hull, up) for up in (*solid.axes[:3], *-solid.axes[:3]))
        propped._lying = [pose for pose in poses if np.isfinite(self._slant(pose, depth)).any() and stands(pose)]
        propped._pickup_costs = np.array([self._slant(pose, depth) for pose in propped._lying])
        return propped if propped._lying else None

    def _choice(self, index: int) -> Grasp:
        grasps = self._grasps
        pickups = self._pickup_costs[:, index]
        lying = [self._lying[k] for k in np.argsort(pickups, kind="stable") if np.isfinite(pickups[k])]
        width, opening, force = (float(each[index]) for each in (grasps.widths, self._openings, grasps.forces))
        return Grasp(grasps.tools[index], width, opening, force, lying)

    def count_free(self, onto: Parts, world_from_assembly: Array | None) -> int:
        """How many grasps are clear of these parts and, given a pose, of the table."""
        free = np.arange(len(self._grasps))
        if world_from_assembly is not None:
            level = world_from_assembly[2].tobytes()
            if level not in self._over_table:
                self._over_table[level] = free[np.isfinite(self._slant(world_from_assembly))]
            free = self._over_table[level]
        for other in sorted(onto):
            free = free[self._clear_of(other, free)]
        return len(free)

    def _clear_of(self, other: int, indices: Array) -> Array:
        unknown = indices[self._hits[other, indices] == _UNKNOWN]
        if len(unknown):
            hits = mesh_hits(self._scene.solids[other].tree, self._shapes, self._poses[unknown], _ROOM)
            self._hits[other, unknown] = np.where(hits >= 0, _HIT, _CLEAR)
        return self._hits[other, indices] == _CLEAR
