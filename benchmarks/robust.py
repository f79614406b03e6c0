"""`--objective robust` on planar puzzles, against every sequence and against random ones. See docs/objectives.md.

python benchmarks/robust.py
"""

import random
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
from planar_puzzle import PlanarPuzzle, step_of

import asap

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from products import assemble
from puzzles import PUZZLES

FRESH_SEED, RANDOM_SEQUENCES = 1, 50


def row(make):
    product, started = assemble(make()), time.process_time()
    plan = asap.plan(product, asap.Options(objective="robust", gravity=False))
    seconds, puzzle, rng = time.process_time() - started, PlanarPuzzle(product, FRESH_SEED), random.Random(0)
    rate, everything = puzzle.fresh_rate, puzzle.scene.everything

    def operations(parts):
        cuts = puzzle.graph.cuts([frozenset([part]) for part in parts])
        return [step_of(way) for cut in cuts for way in (cut, cut.seen_from(cut.moved))]

    @cache
    def optimum(parts):
        best = float(len(parts) == 1)
        for step in operations(parts):
            if (sides := optimum(step[0]) * optimum(step[1])) > best:
                best = max(best, sides * rate(*step))
        return best

    def at_random(parts):
        step = rng.choice(operations(parts)) if len(parts) > 1 else None
        return 1.0 if step is None else rate(*step) * at_random(step[0]) * at_random(step[1])

    ours = puzzle.robustness(puzzle.steps_of(plan))
    mean = np.mean([at_random(everything) for _ in range(RANDOM_SEQUENCES)])
    figures = (f"{figure:.2f}" for figure in (ours, optimum(everything), mean))
    return [make.__name__, str(len(product.parts)), *figures, f"{seconds:.1f}"]


if __name__ == "__main__":
    print("| Puzzle | Parts | `robust` | Optimum | Random | CPU s |\n" + "|---" * 6 + "|")
    for each in PUZZLES:
        print("|", " | ".join(row(each)), "|", flush=True)
