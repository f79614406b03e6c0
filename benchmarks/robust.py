"""`--objective robust` on planar puzzles, against every sequence and against random ones. See docs/objectives.md.

python benchmarks/robust.py
"""

import math
import random
import sys
import time
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

import asap
from asap.geometry.outlines import outlines_of
from asap.geometry.scene import Scene
from asap.model.deadline import Deadline
from asap.objectives.robust import TRIALS
from asap.paths.planar import BlockingGraph
from asap.physics.planar_insertions import PlanarInsertions

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from products import assemble
from puzzles import PUZZLES

FRESH_SEED, RANDOM_SEQUENCES = 1, 50


def row(puzzle):
    product, started = assemble(puzzle()), time.process_time()
    plan = asap.plan(product, asap.Options(objective="robust", gravity=False))
    seconds, scene, rng = time.process_time() - started, Scene(product), random.Random(0)
    outlines = outlines_of(scene)
    graph, insertions = BlockingGraph(scene, outlines, Deadline()), PlanarInsertions(scene, outlines, 0.5, FRESH_SEED)

    @cache
    def rate(moved, staying, *offset):
        length = np.linalg.norm(offset)
        return sum(islice(insertions.trials(moved, staying, offset / length, length), TRIALS)) / TRIALS

    def operations(parts):
        cuts = graph.cuts([frozenset([part]) for part in parts])
        for way in (each for cut in cuts for each in (cut, cut.seen_from(cut.moved))):
            yield way.moved, way.staying, *way.moves[0][1].path[0][:3, 3].round(9)

    @cache
    def optimum(parts):
        best = float(len(parts) == 1)
        for step in operations(parts):
            if (sides := optimum(step[0]) * optimum(step[1])) > best:
                best = max(best, sides * rate(*step))
        return best

    def at_random(parts):
        step = rng.choice([*operations(parts)]) if len(parts) > 1 else None
        return 1.0 if step is None else rate(*step) * at_random(step[0]) * at_random(step[1])

    steps = [(scene.indices(s.moved), scene.indices(s.onto), *np.round(s.moves[0].path[0][:3], 9)) for s in plan.steps]
    ours = math.prod(rate(*step) for step in steps if step[1])
    mean = np.mean([at_random(scene.everything) for _ in range(RANDOM_SEQUENCES)])
    figures = (f"{figure:.2f}" for figure in (ours, optimum(scene.everything), mean))
    return [puzzle.__name__, str(len(product.parts)), *figures, f"{seconds:.1f}"]


if __name__ == "__main__":
    print("| Puzzle | Parts | `robust` | Optimum | Random | CPU s |\n" + "|---" * 6 + "|")
    for each in PUZZLES:
        print("|", " | ".join(row(each)), "|", flush=True)
