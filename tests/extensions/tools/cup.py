"""A tool that asap does not have: a suction cup between the closed fingertips."""

import numpy as np

from asap.core.constants import GRAVITY
from asap.core.transforms import about_z, translation, upright
from asap.geometry.bvh import cast_rays
from asap.robot.grasps import Grasps
from asap.robot.tool import Tool

WIDTH = 0.003
LIP = 0.003  # beyond the fingertips
RIM = 0.008 * np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])


class Cup(Tool):
    finds_no_hold = "the cup finds no flat face to seal on"

    def sample(self, solid, density, seed):
        outward = np.vstack([np.eye(3), -np.eye(3)])
        runs, _ = cast_rays(solid.tree, solid.bulk.centre + outward * solid.diagonal, -outward)
        poses = [
            translation(solid.bulk.centre + normal * (solid.diagonal - run + LIP + self.tip(WIDTH)))
            @ upright(-normal).T
            @ about_z(turn)
            for normal, run in zip(outward, runs)
            for turn in (0, np.pi / 2)
        ]
        sealing = np.array([pose for pose in poses if not self.why_no_hold(solid, pose, WIDTH, WIDTH)])
        ones = np.ones(len(sealing))
        return Grasps(sealing.reshape(-1, 4, 4), WIDTH * ones, self.settings.force * ones, ones)

    def openings(self, widths):
        return widths

    def why_no_hold(self, solid, assembly_from_tool, width, opening):
        rim = (RIM + np.array([0, 0, self.tip(width)])) @ assembly_from_tool[:3, :3].T + assembly_from_tool[:3, 3]
        runs, _ = cast_rays(solid.tree, rim, assembly_from_tool[:3, 2])
        return None if np.allclose(runs, LIP, atol=1e-4) else f"the cup does not seal on {solid.name}"

    def force_to_bear(self, gripped, load, density, trip):
        return 2 * GRAVITY * density * load.bulk.volume

    def why_not_set(self, width, opening, pushes):
        return None if width == opening == WIDTH else "the fingers have to stay closed on the cup"
