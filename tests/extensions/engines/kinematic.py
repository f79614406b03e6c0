"""An engine that asap does not have. Nothing falls: a part goes with its weld, or else with the table under it."""

import numpy as np

from asap.backends.engine import Engine
from asap.core.transforms import inverse
from asap.geometry.primitives import mesh_hits
from asap.robot.kinematics import Kinematics


class KinematicEngine(Engine):
    def __init__(self, cell, friction, gui):
        super().__init__(cell, friction, gui)
        self._kinematics = Kinematics(cell)
        self._table = cell.settings.table
        self._angles = dict.fromkeys(cell.joints, 0.0)
        self._links = self._link_poses()
        self._poses = {}
        self._welds = []  # each a part and a link, or None once it is undone

    def _link_poses(self):
        state = np.array([[self._angles[name] for name in self._kinematics.driven]])
        return self._kinematics.link_poses(state)[0]

    def _carrier(self, part):
        for weld in filter(None, self._welds):
            if weld[0] == part:
                return weld[1]
        is_on_table = np.hypot(*(self.centre(part) - self.link_pose(self._table.link)[:3, 3])[:2]) < self._table.radius
        return self._table.link if is_on_table else None

    def step(self, substeps=1, passing=None):
        carriers = {part: self._carrier(part) for part in self._poses}
        before, self._links = self._links, self._link_poses()
        for part, link in carriers.items():
            if link is not None:
                index = self._kinematics.links.index(link)
                self._poses[part] = self._links[index] @ inverse(before[index]) @ self._poses[part]

    def add_part(self, solid, pieces, cell_from_assembly, density, drawn):
        self.solids[solid.name] = solid
        self.masses[solid.name] = density * solid.bulk.volume
        self.put(solid.name, cell_from_assembly)

    def put(self, part, cell_from_assembly):
        self._poses[part] = cell_from_assembly

    def part_pose(self, part):
        return self._poses[part]

    def speed(self, part):
        return 0.0

    def weld(self, part, holder=None, link=None, strength=0.0, stiff=False):
        self._welds.append((part, link))
        return len(self._welds) - 1

    def move_weld(self, weld, part, cell_from_assembly):
        self.put(part, cell_from_assembly)

    def unweld(self, weld):
        self._welds[weld] = None

    def drive(self, joints, angles, speeds=None):
        self._angles.update(zip(joints, angles))

    def start_at(self, joints, angles):
        self.drive(joints, angles)
        self._links = self._link_poses()

    def angles(self, joints):
        return np.array([self._angles[name] for name in joints])

    def link_pose(self, link):
        return self._links[self._kinematics.links.index(link)]

    def touching_links(self, part, gap):
        model = self._kinematics
        poses = inverse(self._poses[part]) @ model.shape_poses(self._links[None])
        return {
            model.links[link]
            for shape, link in enumerate(model.shape_links)
            if mesh_hits(self.solids[part].tree, model.shapes[[shape]], poses[:, [shape]], gap)[0] >= 0
        }

    def _nothing(self, *arguments):
        """Nothing collides here, and nothing yields."""

    close = add_fixture = add_shelf = set_strength = pass_through = _nothing
