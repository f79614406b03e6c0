"""Trains the two orders with three seeds, and scores them on the test products. See docs/learning.md.

    python benchmarks/accuracy.py DATASET WEIGHTS

Weights that are in the folder WEIGHTS already are kept.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from asap.cli.app import run
from asap.learning.networks import restored
from asap.learning.weights import load_weights
from asap.training.dataset import load_dataset
from asap.training.evaluation import context_of, one_step, whole_product

SEEDS = (0, 1, 2)
FLAGS = {"gnn": ["--network=gnn"], "past": ["--network=past"], "past-alone": ["--network=past", "--no-auxiliary"]}


def main(folder, weights):
    networks = {}
    for name, seed in ((name, seed) for name in FLAGS for seed in SEEDS):
        path = weights / f"{name}-{seed}.safetensors"
        if not path.exists() and run(["train", str(folder), "-o", str(path), f"--seed={seed}", *FLAGS[name]]):
            sys.exit(1)
        networks[name, seed] = restored(load_weights(path))
    dataset, samples = load_dataset(folder), defaultdict(list)
    for entry in dataset.entries("test"):
        checks = context_of(dataset, entry, labels := dataset.labels(entry))
        for (name, seed), network in networks.items():
            for figure, value in (*one_step(network, labels), *whole_product(network, checks, seed)):
                samples[name, figure, seed].append(value)
    print(len(dataset.entries("test")), "products")
    for name, figure in dict.fromkeys(key[:2] for key in samples):
        means = np.array([np.mean(samples[name, figure, seed]) for seed in SEEDS])
        print(f"{name}, {figure}: {means.mean():.3f}; by seed {means.round(3)}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
