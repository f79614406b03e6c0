"""Which part can come off next, after "ASAP: Automated Sequence Planning for Complex Robotic Assembly"."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from asap.core.arrays import Array
from asap.learning.networks.base import Network, layers, predicting
from asap.learning.shapes import PART_FEATURES, PosedShapes


class GatV2(nn.Module):
    """Graph attention after Brody et al. It is short, so it needs no graph library."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        if width % heads:
            raise ValueError("the heads must divide the width")
        self.sender, self.receiver = nn.Linear(width, width), nn.Linear(width, width)
        self.attention = nn.Parameter(torch.empty(heads, width // heads).uniform_(-0.5, 0.5))

    def forward(self, nodes: Tensor, pairs: Tensor) -> Tensor:
        own = torch.arange(len(nodes), device=nodes.device)
        to, source = torch.cat([pairs[:, 0], own]), torch.cat([pairs[:, 1], own])
        sent = self.sender(nodes).unflatten(1, self.attention.shape).index_select(0, source)
        mixed = sent + self.receiver(nodes).unflatten(1, self.attention.shape).index_select(0, to)
        scores = (nn.functional.leaky_relu(mixed, 0.2) * self.attention).sum(2)
        blank = scores.new_zeros(len(nodes), scores.shape[1])
        highest = blank.scatter_reduce(0, to[:, None].expand_as(scores), scores.detach(), "amax", include_self=False)
        shares = (scores - highest.index_select(0, to)).exp()
        shares = shares / blank.index_add(0, to, shares).index_select(0, to)
        return torch.zeros_like(nodes).index_add(0, to, (shares[..., None] * sent).flatten(1))


class Gnn(Network):
    def __init__(self, hidden: int, heads: int, points: int) -> None:
        super().__init__()
        self.points = points
        self.point_net, self.feature_net = layers(9, hidden // 2, hidden), layers(PART_FEATURES, hidden, hidden)
        self.embedding = layers(2 * hidden, hidden)
        self.rounds = nn.ModuleList(GatV2(hidden, heads) for _ in range(2))
        self.norms = nn.ModuleList(nn.BatchNorm1d(hidden) for _ in range(2))
        self.classifier = nn.Sequential(layers(hidden, hidden), nn.Linear(hidden, 1))

    def clouds(self, standing: PosedShapes) -> Array:
        """Each point about its part's centre, its normal, and its place in the product."""
        own = standing.clouds(self.points)
        return np.concatenate([own, standing.centres[:, None] + own[..., :3] * standing.shapes.radii[:, None, None]], 2)

    def encode(self, clouds: Tensor) -> Tensor:
        return self.point_net(clouds.flatten(0, 1)).unflatten(0, clouds.shape[:2]).max(1).values

    def forward(self, shapes: Tensor, features: Tensor, pairs: Tensor) -> Tensor:
        """A logit for each node."""
        nodes = self.embedding(torch.cat([shapes, self.feature_net(features)], 1))
        for attend, norm in zip(self.rounds, self.norms):
            nodes = nodes + norm(attend(nodes, pairs)).relu()
        return self.classifier(nodes)[:, 0]

    def ranker(self, standing: PosedShapes) -> Callable[[Array], Array]:
        """Scores the parts that a mask chooses. The highest is to come off first."""
        with predicting():
            shapes = self.encode(self.tensor(self.clouds(standing)))

        def score(present: Array) -> Array:
            with predicting():
                return self(shapes[self.tensor(present)], *map(self.tensor, standing.graph(present))).cpu().numpy()

        return score
