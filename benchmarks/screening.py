"""RAP's network against the simulator, with each kind of puzzle left out of training in turn. See docs/learning.md.

python benchmarks/screening.py DATASET WEIGHTS
"""

import json
import sys
import time
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import numpy as np
from planar_puzzle import PlanarPuzzle, step_of

import asap
from asap.generator.puzzles import PLANAR_KINDS
from asap.generator.recipes import Recipe
from asap.learning.guides import Guides
from asap.learning.presets import PRESETS
from asap.learning.weights import load_weights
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


class Puzzle(PlanarPuzzle):
    def greedy(self, screen, parts=None):
        """The paper's Algorithm 1. Without a screen, it is the paper's baseline."""
        parts = parts or self.scene.everything
        if len(parts) == 1:
            return []
        ways = self.graph.insertions([frozenset([part]) for part in parts])
        steps = [step_of(way) for way in ways]
        scores = screen(ways) if screen else np.zeros(1)
        if scores.max() <= 0.5:
            scores = np.array([self.rate(0, *step) for step in steps])
        best = steps[scores.argmax()]
        return [best, *self.greedy(screen, best[0]), *self.greedy(screen, best[1])]

    def planned(self, weights):
        plan = asap.plan(self.assembly, asap.Options(objective="robust", gravity=False, weights=weights, jobs=1))
        return self.steps_of(plan)

    def measured(self, search, argument):
        """CPU seconds, and the robustness on fresh noise."""
        started, steps = time.process_time(), search(argument)
        return time.process_time() - started, self.robustness(steps)


def puzzles_of(kind):
    products = (Recipe("planar", PARTS, UNSEEN_SEED, number).read() for number in count())
    puzzles = (Puzzle(product, FRESH_NOISE) for product in products if kind_of(product.names[0]) == kind)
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
