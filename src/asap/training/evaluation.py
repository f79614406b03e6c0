"""How good weights are on labelled products, beside a random choice and the default order."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.formats.plan_file import load_plan
from asap.geometry.scene import Parts
from asap.learning.guides import LearnedOrder
from asap.learning.networks import restored
from asap.learning.shapes import PosedShapes
from asap.learning.weights import Weights
from asap.model.options import Options
from asap.planning.pipeline import Pipeline
from asap.search.context import BudgetSpent, BuildLocation, SearchContext
from asap.search.nodes import Node
from asap.search.orders import ORDERS, Order, ranked
from asap.search.steps import arriving_joined
from asap.search.strategies import depth_first, take_off
from asap.search.tree import DisassemblyTree
from asap.training.dataset import Dataset, Entry
from asap.training.labels import Labels

Sample = tuple[str, float]  # the name of a figure, and one of the values whose mean it is


def evaluate(
    dataset: Dataset, split: str, weights: Weights, seed: int, show: Callable[[str], None] = lambda text: None
) -> dict[str, float]:
    network, entries, samples = restored(weights), dataset.entries(split), defaultdict(list)
    for number, entry in enumerate(entries):
        show(f"{number} of {len(entries)} products")
        labels = dataset.labels(entry)
        found = [*(_insertions(network, labels) if weights.network == "rap" else one_step(network, labels))]
        if found and weights.network != "rap" and (context := context_of(dataset, entry, labels)) is not None:
            found += whole_product(network, context, seed)
        for name, value in found:
            samples[name].append(value)
        samples["products"].append(bool(found))
    if not sum(samples["products"]):
        hint = "it needs planar products" if weights.network == "rap" else "try --split all"
        raise InputError(f"{dataset.folder} has nothing to test {weights.network} on in the split {split}; {hint}")
    data = weights.card.get("data")
    known = set(map(str, data.get("products", []))) if isinstance(data, dict) else set()
    counts = {"products": sum(samples["products"]), "trained_on": sum(entry.product in known for entry in entries)}
    return {name: round(float(np.mean(values)), 4) for name, values in samples.items()} | counts


def one_step(network: Any, labels: Labels) -> Iterator[Sample]:
    """Whether the best-scored part is one of those that can come next, in each state that offers a choice."""
    builds = hasattr(network, "chooser")
    masks, truths = (labels.waiting, labels.can_go_on) if builds else (labels.present, labels.can_come_off)
    scorers: dict[bytes, Any] = {}
    for up, mask, truth in zip(labels.ups, masks, truths):
        if mask.sum() > 1:
            if up.tobytes() not in scorers:
                scorers[up.tobytes()] = (network.chooser if builds else network.ranker)(PosedShapes(labels.shapes, up))
            yield "one_step", truth[mask][scorers[up.tobytes()](mask).argmax()] > 0
            yield "one_step_at_random", (truth[mask] > 0).mean()


def context_of(dataset: Dataset, entry: Entry, labels: Labels) -> SearchContext | None:
    planning = Pipeline(Options(hands=dataset.index.hands, objective="first", stability="statics", jobs=1), Deadline())
    planning.run(replace(load_plan(dataset.folder_of(entry)).assembly, rules=labels.rules))
    return None if planning.tree is None else planning.tree.context


def whole_product(network: Any, context: SearchContext, seed: int) -> Iterator[Sample]:
    """Whether the network's first choices make a plan; and how many evaluations a search needs with it."""
    order = LearnedOrder(network)
    for name, each in (("whole_sequence", order), ("whole_sequence_at_random", ORDERS["random"])):
        yield name, _is_plan(replace(context, budget=math.inf), _first_choices(context, each, seed))
    for name, each in (("evaluations", order), ("evaluations_outside_in", ORDERS["outside-in"])):
        yield name, searched(context, each, seed, context.budget)[1]


def searched(context: SearchContext, order: Order, seed: int, budget: float) -> tuple[bool, int]:
    """Whether a search in this order finds a plan, and its evaluations."""
    everything = context.scene.everything
    context = replace(
        context, ranked=partial(ranked, order, context.scene, seed), evaluations=0, budget=budget, built={}
    )
    try:
        leaf = depth_first(DisassemblyTree(context, everything, BuildLocation()), Node(everything), math.inf)
    except BudgetSpent:
        leaf = None
    return leaf is not None and all(group in context.units for group in arriving_joined(leaf)), context.evaluations


def _first_choices(context: SearchContext, order: Order, seed: int) -> Sequence[Parts]:
    assert context.stances is not None
    pose, left, chosen = context.stances.first(context.scene.everything)[0], [*context.units], []
    while left:
        first, *left = ranked(order, context.scene, seed, left, pose)
        chosen.append(first)
    return chosen


def _is_plan(context: SearchContext, units: Sequence[Parts]) -> bool:
    node = Node(context.scene.everything)
    for unit in units:
        if (child := take_off(context, node, unit)) is None:
            return False
        node = child
    return True


def _insertions(network: Any, labels: Labels) -> Iterator[Sample]:
    if len(labels.is_robust):
        for truth, chance in zip(labels.is_robust, network.chances(labels.pictures)):
            yield "accuracy", (chance > 0.5) == truth
            yield "accuracy_on_robust" if truth else "accuracy_on_others", (chance > 0.5) == truth
            yield "share_robust", truth
