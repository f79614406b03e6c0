"""What the networks share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from asap.core.arrays import Array


class Network(nn.Module):
    def tensor(self, array: Array) -> Tensor:
        """On the network's device."""
        array = np.ascontiguousarray(array, np.float32 if array.dtype.kind == "f" else None)
        return torch.from_numpy(array).to(next(self.parameters()).device)


@contextmanager
def predicting() -> Iterator[None]:
    """On one thread, since sums round differently on several, and a plan must not depend on --jobs."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.inference_mode():
            yield
    finally:
        torch.set_num_threads(threads)


def layers(*widths: int) -> nn.Sequential:
    """Each is linear, with batch normalisation and a ReLU."""
    return nn.Sequential(
        *(each for a, b in pairwise(widths) for each in (nn.Linear(a, b), nn.BatchNorm1d(b), nn.ReLU()))
    )


def head(width: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, outputs))
