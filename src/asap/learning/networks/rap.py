"""Whether a planar insertion is robust, after "Robust 2D Assembly Sequencing via Geometric Planning with Learned
Scores"."""

from __future__ import annotations

from itertools import pairwise

import torch
from torch import Tensor, nn

from asap.core.arrays import Array
from asap.learning.networks.base import Network, predicting
from asap.learning.pictures import SIDE


class Rap(Network):
    def __init__(self, channels: int, hidden: int) -> None:
        super().__init__()
        widths = (2, channels, 2 * channels, 4 * channels, 4 * channels)
        convolutions = [
            (nn.Conv2d(a, b, 4, padding=2), nn.BatchNorm2d(b), nn.MaxPool2d(2), nn.ReLU()) for a, b in pairwise(widths)
        ]
        dense = [
            (nn.Dropout(0.1), nn.Linear(a, b), nn.ReLU())
            for a, b in pairwise((widths[-1] * (SIDE // 16) ** 2, hidden, hidden, hidden))
        ]
        stages = (*convolutions, (nn.Flatten(),), *dense, (nn.Linear(hidden, 2),))
        self.stages = nn.Sequential(*(layer for stage in stages for layer in stage))

    def forward(self, pictures: Tensor) -> Tensor:
        """The logits of "not high" and "high"."""
        return self.stages((pictures / 255).to(memory_format=torch.channels_last))

    def chances(self, pictures: Array) -> Array:
        with predicting():
            return self(self.tensor(pictures)).softmax(1)[:, 1].cpu().numpy()
