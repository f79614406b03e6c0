"""`--objective effort` against `first`, on the products of an index that have a tag. See docs/objectives.md.

    python benchmarks/effort.py products/INDEX.tsv TAG

The index is as for turn_products.py.
"""

import csv
import sys
import time
from pathlib import Path

import numpy as np

import asap
from asap.formats.cad import read_assembly


def turn_overs_and_holds(plan):
    poses, turn_overs = {}, 0
    for step in plan.steps:
        turn_overs += not np.allclose(poses.get(frozenset(step.onto), step.pose), step.pose)
        poses[frozenset(step.onto + step.moved)] = step.pose
    return turn_overs, sum(len(step.held) for step in plan.steps)


def main(index, tag):
    with index.open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if tag in row["tags"].split()]
    print("| Product | Turn-overs, holds: `first` | `effort` | Proven | CPU s: `first` | `effort` |")
    for row in rows:
        product = read_assembly(index.parent / row["input"], row["flags"].partition("--units ")[2] or None)
        counts, seconds = [], []
        for objective in ("first", "effort"):
            started = time.process_time()
            plan = asap.plan(product, asap.Options(objective=objective, hands=3, timeout=120))
            seconds.append(f"{time.process_time() - started:.1f}")
            counts.append("{}, {}".format(*turn_overs_and_holds(plan)) if plan.status == "solved" else plan.status)
        proven = "yes" if plan.objective and plan.objective.proven else "no"
        print("|", " | ".join([row["name"], *counts, proven, *seconds]), "|", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
