"""The networks, in PyTorch. Import this package only when one is needed."""

from __future__ import annotations

import torch

from asap.core.errors import InputError
from asap.learning.networks.base import Network
from asap.learning.networks.gnn import Gnn
from asap.learning.networks.past import Past
from asap.learning.networks.rap import Rap
from asap.learning.weights import Weights

CLASSES: dict[str, type[Network]] = {"gnn": Gnn, "past": Past, "rap": Rap}


def restored(weights: Weights) -> Network:
    """Ready to predict, on the CPU."""
    try:
        with torch.device("meta"):  # so that wrong sizes take no memory
            network = CLASSES[weights.network](**weights.sizes)
        own = network.state_dict()
        tensors = {name: torch.tensor(tensor, dtype=own[name].dtype) for name, tensor in weights.tensors.items()}
        network.load_state_dict(tensors, assign=True)
    except (RuntimeError, KeyError, ValueError):
        raise InputError(f"{weights.path} does not hold the tensors of a {weights.network} of its sizes") from None
    return network.eval()
