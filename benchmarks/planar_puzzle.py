"""A planar product, with the share of noisy trials in which each insertion succeeds."""

import math
from functools import cache
from itertools import islice

import numpy as np

from asap.core.deadline import Deadline
from asap.geometry.outlines import outlines_of
from asap.geometry.scene import Scene
from asap.paths.planar import BlockingGraph
from asap.physics.contact_sim.planar_insertions import PlanarInsertions
from asap.search.objectives.robust import TRIALS

FRICTION = 0.5


def step_of(way):
    """A step is the parts that move, those that stay, and the offset from which they start."""
    return way.moved, way.staying, *way.moves[0][1].path[0][:3, 3].round(9)


class PlanarPuzzle:
    def __init__(self, assembly, fresh_seed):
        self.assembly, self.scene = assembly, Scene(assembly)
        self.outlines = outlines_of(self.scene)
        self.graph = BlockingGraph(self.scene, self.outlines, Deadline())
        self.fresh_rate = cache(lambda *step: self.rate(fresh_seed, *step))

    def rate(self, seed, moved, staying, *offset):
        length, simulator = np.linalg.norm(offset), PlanarInsertions(self.scene, self.outlines, FRICTION, seed)
        return sum(islice(simulator.trials(moved, staying, offset / length, length), TRIALS)) / TRIALS

    def steps_of(self, plan):
        named = self.scene.indices
        return [(named(s.moved), named(s.onto), *np.round(s.moves[0].path[0][:3], 9)) for s in plan.steps if s.onto]

    def robustness(self, steps):
        """On noise that no planner has seen."""
        return math.prod(self.fresh_rate(*step) for step in steps)
