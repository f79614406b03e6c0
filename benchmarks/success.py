"""The ASAP paper's Table I, and what the learned orders save. See docs/learning.md.

    python benchmarks/success.py WEIGHTS --generate 240
    python benchmarks/success.py WEIGHTS --index INDEX.tsv --baselines-to 100 --out out/real

WEIGHTS is the folder that accuracy.py fills. Without it, the learned orders are left out.
A run that was stopped goes on.
"""

import argparse
import csv
import json
import time
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from baselines import BASELINES, run_baseline

from asap.batch.bundles import bundle
from asap.batch.jobs import Item, Limits, Outcome
from asap.batch.runner import digest
from asap.cli.batches import run_items
from asap.generator.recipes import recipes
from asap.learning.guides import LEARNED_ORDERS, LearnedOrder
from asap.learning.networks import restored
from asap.learning.weights import load_weights
from asap.model.options import Options
from asap.planning.pipeline import Pipeline
from asap.search.orders import ORDERS
from asap.training.evaluation import searched

HANDS, BUDGETS, SEEDS = (2, 3, 4), (50, 400), (0, 1, 2)
UNSEEN_SEED, UNSEEN_FAMILY = 100, "cabinet"
METHODS = (*ORDERS, *LEARNED_ORDERS, *BASELINES)


@cache
def network(path):
    return restored(load_weights(path))


@dataclass(frozen=True)
class Trial:
    product: object
    units: str | None
    weights: Path | None
    own_seed: int  # of the timed plans and the baselines, which take too long for all three
    baselines_to: int  # parts

    def file(self, name, seed):
        return self.weights / f"{name}-{seed}.safetensors"

    @property
    def learned(self):
        return LEARNED_ORDERS if self.weights else ()

    @property
    def fingerprint(self):
        files = (self.file(name, seed).read_bytes() for name in self.learned for seed in SEEDS)
        return digest(self.product.fingerprint, *files)

    def run(self, deadline):
        """Each timed plan starts from nothing. The searches after them share what the checks have found."""
        assembly, seconds, runs = self.product.read(self.units, deadline), {}, {}
        for name in (*self.learned, "outside-in"):
            weights = self.file(name, self.own_seed) if name in LEARNED_ORDERS else None
            started = time.process_time()
            options = Options(
                order=name, objective="first", weights=weights, stability="statics", budget=max(BUDGETS), jobs=1
            )
            (planning := Pipeline(options, deadline)).run(assembly)
            seconds[name] = time.process_time() - started
        for method in (*ORDERS, *self.learned, *(BASELINES if len(assembly.parts) <= self.baselines_to else ())):
            seeds = SEEDS if method in ("random", *LEARNED_ORDERS) else [self.own_seed]
            runs[method] = [self.with_each_hands(planning.tree.context, method, seed) for seed in seeds]
        return Outcome("solved", files={"runs.json": json.dumps({"seconds": seconds, "runs": runs}).encode()})

    def with_each_hands(self, context, method, seed):
        if method in BASELINES:
            return [run_baseline(method, replace(context, hands=hands), seed, max(BUDGETS)) for hands in HANDS]
        order = ORDERS.get(method) or LearnedOrder(network(self.file(method, seed)))
        return [searched(replace(context, hands=hands), order, seed, max(BUDGETS)) for hands in HANDS]


def print_success(results, broken):
    print("| Method |", " | ".join(f"{budget}, {hands} hands" for budget in BUDGETS for hands in HANDS), "|")
    print("|---" * 7 + "|")
    for method in (each for each in METHODS if any(each in result["runs"] for result in results)):
        # By product, seed and hands: whether it was solved, and the evaluations.
        runs = np.array([result["runs"][method] for result in results if method in result["runs"]])
        products = len(runs) + broken
        shares = np.hstack([(runs[..., 0] * (runs[..., 1] <= budget)).sum(axis=0) for budget in BUDGETS]) / products
        print(f"| {method} |", " | ".join(f"{100 * share:.0f}" for share in shares.mean(axis=0)), "|", end="")
        print(f"  {products} products; seeds differ by at most {100 * np.ptp(shares, axis=0).max():.1f}")


def print_savings(label, results):
    for method in results[0]["seconds"]:
        by_seed = np.array([result["runs"][method] for result in results])[:, :, 0, 1].mean(axis=0)
        seconds = np.mean([result["seconds"][method] for result in results])
        print(f"{label}, {len(results)} products, {method}: evaluations {by_seed.round(1)}, {seconds:.2f} CPU s")


def main():
    from success import Trial  # by this name, so that a worker finds it

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("weights", nargs="?", type=lambda name: Path(name).resolve())
    parser.add_argument("--generate", type=int, default=0)
    parser.add_argument("--index", type=Path)
    parser.add_argument("--tag", default="line")
    parser.add_argument("--out", type=Path, default=Path("out/success"))
    parser.add_argument("--baselines-to", type=int, default=50, help="parts; on large products they are slow")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    products = {recipe.name: (recipe, None) for recipe in recipes(arguments.generate, UNSEEN_SEED)}
    for row in csv.DictReader(arguments.index.read_text().splitlines(), delimiter="\t") if arguments.index else ():
        if arguments.tag in row["tags"].split():
            products[row["name"]] = (
                bundle(arguments.index.parent / row["input"]),
                row["flags"].partition(" ")[2] or None,
            )
    items = [
        Item(
            name,
            name,
            partial(Trial, *product, arguments.weights, number % len(SEEDS), arguments.baselines_to),
        )
        for number, (name, product) in enumerate(products.items())
    ]
    records = run_items(items, arguments.out, Limits(3600), arguments.jobs, None)
    results = {r.name: json.loads((arguments.out / r.name / "runs.json").read_text()) for r in records if r.files}
    print(f"{len(records) - len(results)} of {len(records)} products broke a limit, and count as failures.")
    print_success([*results.values()], len(records) - len(results))
    for label, is_unseen in (("Others", False), (UNSEEN_FAMILY, True)):
        if chosen := [result for name, result in results.items() if name.startswith(UNSEEN_FAMILY) == is_unseen]:
            print_savings(label, chosen)


if __name__ == "__main__":
    main()
