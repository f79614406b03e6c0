"""`asap evaluate`."""

import json
from pathlib import Path
from typing import Annotated

from asap.cli.arguments import DatasetFolder, JsonFlag
from asap.cli.parameters import Option
from asap.cli.progress import say, status_line
from asap.core.errors import InputError, unknown_name
from asap.model.options import NETWORKS

_LINES = {
    "one_step": "The next part is right: {one_step:.1%}; at random, {one_step_at_random:.1%}",
    "whole_sequence": "The whole sequence is right: {whole_sequence:.1%}; at random, {whole_sequence_at_random:.1%}",
    "evaluations": "Evaluations for a plan: {evaluations:.1f}; with outside-in, {evaluations_outside_in:.1f}",
    "accuracy": "Insertions judged right: {accuracy:.1%}; {share_robust:.1%} of them are robust",
    "accuracy_on_robust": "Of the robust ones: {accuracy_on_robust:.1%}",
    "accuracy_on_others": "Of the others: {accuracy_on_others:.1%}",
}


def evaluate(
    folder: DatasetFolder,
    weights: Annotated[Path | None, Option(metavar="FILE", help="From asap train.")] = None,
    network: Annotated[str | None, Option(metavar="gnn|past|rap", help="Its shipped weights, or those.")] = None,
    split: Annotated[str, Option(metavar="test|validation|train|all", help="Which products.")] = "test",
    seed: Annotated[int, Option(metavar="N", min=0, help="For the random sequences.")] = 0,
    as_json: JsonFlag = False,
) -> int:
    """Score weights on a data set, beside a random choice and the default order.

    Example: asap evaluate data --weights mine.safetensors
    """
    from asap.learning.weights import load_weights, require_learn, shipped
    from asap.training.dataset import load_dataset

    require_learn("asap evaluate")
    if network is None and weights is None:
        raise InputError("give --weights FILE, or --network for the shipped ones")
    if network not in (None, *NETWORKS):
        raise unknown_name("network", str(network), NETWORKS)
    loaded, dataset = load_weights(weights or shipped(str(network))), load_dataset(folder)
    if network not in (None, loaded.network):
        raise InputError(f"{weights} holds weights for {loaded.network}, not {network}")
    from asap.training import evaluation

    with status_line() as show:
        scores = evaluation.evaluate(dataset, split, loaded, seed, show)
    if scores["trained_on"]:
        say(f"These weights learnt from {scores['trained_on']} of the products, so the scores are too good.")
    if as_json:
        print(json.dumps({"network": loaded.network, "split": split, **scores}))
    else:
        products = f"{scores['products']} product{'s' * (scores['products'] > 1)}"
        print(f"{loaded.network} on {products} of the split {split}, with planner-generated labels")
        print(*(line.format(**scores) for name, line in _LINES.items() if name in scores), sep="\n")
    return 0
