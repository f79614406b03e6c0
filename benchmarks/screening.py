"""RAP's network against the simulator, with each kind of puzzle left out of training in turn. See docs/learning.md.

python benchmarks/screening.py DATASET WEIGHTS
"""

import json
import math
import sys
import time
from dataclasses import replace
from functools import cache
from itertools import count, islice
from pathlib import Path

import numpy as np

import asap
from asap.generator.puzzles import PLANAR_KINDS
from asap.generator.recipes import Recipe
from asap.geometry.outlines import outlines_of
from asap.geometry.scene import Scene
from asap.learning.guides import Guides
from asap.learning.presets import PRESETS
from asap.learning.weights import load_weights
from asap.model.deadline import Deadline
from asap.objectives.robust import TRIALS
from asap.paths.planar import BlockingGraph
from asap.physics.planar_insertions import PlanarInsertions
from asap.training.dataset import Dataset, load_dataset
from asap.training.evaluation import evaluate
from asap.training.trainer import Course, Trainer

SEEDS, PUZZLES, PARTS = (0, 1, 2), 2, 6
UNSEEN_SEED, FRESH_NOISE = 100, 99


def kind_of(part_name):
    return part_name.partition("_")[0]


def leaving_out(dataset, kind):
    def split(entry):
        own = kind_of(json.loads((dataset.folder_of(entry) / "plan.json").read_text())["parts"][0]["name"])
        return "test" if own == kind else "train" if entry.split == "test" else entry.split

    entries = [replace(entry, split=split(entry)) for entry in dataset.index.products]
    return Dataset(dataset.folder, replace(dataset.index, products=entries))


class Puzzle:
    def __init__(self, assembly):
        self.assembly, self.scene = assembly, Scene(assembly)
        self.outlines = outlines_of(self.scene)
        self.graph = BlockingGraph(self.scene, self.outlines, Deadline())
        self.fresh_rate = cache(lambda *step: self.rate(FRESH_NOISE, *step))

    def rate(self, seed, moved, staying, *offset):
        length, simulator = np.linalg.norm(offset), PlanarInsertions(self.scene, self.outlines, 0.5, seed)
        return sum(islice(simulator.trials(moved, staying, offset / length, length), TRIALS)) / TRIALS

    def greedy(self, screen, parts=None):
        """The paper's Algorithm 1. Without a screen, it is the paper's baseline."""
        parts = parts or self.scene.everything
        if len(parts) == 1:
            return []
        ways = self.graph.insertions([frozenset([part]) for part in parts])
        steps = [(way.moved, way.staying, *way.moves[0][1].path[0][:3, 3].round(9)) for way in ways]
        scores = screen(ways) if screen else np.zeros(1)
        if scores.max() <= 0.5:
            scores = np.array([self.rate(0, *step) for step in steps])
        best = steps[scores.argmax()]
        return [best, *self.greedy(screen, best[0]), *self.greedy(screen, best[1])]

    def planned(self, weights):
        plan = asap.plan(self.assembly, asap.Options(objective="robust", gravity=False, weights=weights, jobs=1))
        named = self.scene.indices
        return [(named(s.moved), named(s.onto), *np.round(s.moves[0].path[0][:3], 9)) for s in plan.steps if s.onto]

    def measured(self, search, argument):
        """CPU seconds, and the robustness on fresh noise."""
        started, steps = time.process_time(), search(argument)
        return time.process_time() - started, math.prod(self.fresh_rate(*step) for step in steps)


def puzzles_of(kind):
    products = (Recipe("planar", PARTS, UNSEEN_SEED, number).read() for number in count())
    puzzles = (Puzzle(product) for product in products if kind_of(product.names[0]) == kind)
    return islice((p for p in puzzles if p.graph.comes_apart([frozenset([k]) for k in p.scene.everything])), PUZZLES)


def main(folder, weights):
    runs = {"greedy, simulator": [], "greedy, network": [], "asap, simulator": [], "asap, network": []}
    for kind in PLANAR_KINDS:
        dataset, paths = (
            leaving_out(load_dataset(folder), kind),
            [weights / f"rap-{kind}-{s}.safetensors" for s in SEEDS],
        )
        for seed, path in zip(SEEDS, paths):
            if not path.exists():
                Trainer(dataset, Course("rap", PRESETS["rap"]["small"], seed), path).run("", len, len)
        scores = [evaluate(dataset, "test", load_weights(path), 0) for path in paths]
        print(kind, {name: round(np.mean([each[name] for each in scores]).item(), 3) for name in scores[0]}, flush=True)
        for puzzle in puzzles_of(kind):
            runs["greedy, simulator"].append(puzzle.measured(puzzle.greedy, None))
            runs["asap, simulator"].append(puzzle.measured(puzzle.planned, "none"))
            for path in paths:
                screen = Guides(asap.Options(objective="robust", weights=path)).screen(puzzle.outlines)
                runs["greedy, network"].append(puzzle.measured(puzzle.greedy, screen))
                runs["asap, network"].append(puzzle.measured(puzzle.planned, path))
    for name, each in runs.items():
        seconds, robustness = np.mean(each, axis=0)
        print(f"{name}: {seconds:.2f} CPU s, robustness {robustness:.3f}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
