"""Which parts can go on next, after "Multi-level Reasoning for Robotic Assembly: From Sequence Inference to
Contact Selection"."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy.spatial.transform import Rotation
from torch import Tensor, nn

from asap.core.arrays import Array
from asap.learning.networks.base import Network, head, predicting
from asap.learning.shapes import PLACE_FEATURES, PosedShapes

_MOST_PASSES = 100  # for one sequence; a larger product takes several parts in each


@dataclass(frozen=True, eq=False)
class Task:
    """A product to build, with z up."""

    blueprint: Array  # points and normals
    clouds: Array  # of the loose parts, each along its own principal axes
    sizes: Array
    places: Array
    world_from_loose: Array

    @property
    def poses(self) -> Array:
        """The centre, and the turn as axis times angle."""
        return np.hstack([self.places[:, :3], Rotation.from_matrix(self.world_from_loose).as_rotvec()])


class Dgcnn(nn.Module):
    """Two edge convolutions, each over the nearest points in the space of its own input."""

    def __init__(self, width: int, neighbours: int) -> None:
        super().__init__()
        self.neighbours = neighbours
        self.convolutions = nn.ModuleList(nn.Linear(inputs, width) for inputs in (6, width // 2))
        self.out = nn.Linear(width // 2 * 2, width)

    def forward(self, points: Tensor) -> Tensor:
        found, count = list[Tensor](), points.shape[1]
        starts = count * torch.arange(len(points), device=points.device)[:, None, None]
        for convolution in self.convolutions:
            with torch.no_grad():
                space = points[..., :3] if not found else points
                closeness = 2 * space @ space.mT - space.square().sum(2)[:, None]
                near = closeness.topk(min(self.neighbours, count), sorted=False).indices + starts
            # An edge's function is linear before its activation, so the maximum can be taken first.
            own, other = convolution(points).chunk(2, 2)
            others = other.flatten(0, 1).index_select(0, near.flatten()).unflatten(0, near.shape)
            found.append(points := nn.functional.leaky_relu(own - other + others.max(2).values, 0.2))
        return self.out(torch.cat(found, 2))


class Attention(nn.Module):
    def __init__(self, width: int, heads: int, feeds: bool) -> None:
        super().__init__()
        if width % heads:
            raise ValueError("the heads must divide the width")
        self.heads, self.query_norm, self.key_norm = heads, nn.LayerNorm(width), nn.LayerNorm(width)
        self.query, self.key_value = nn.Linear(width, width), nn.Linear(width, 2 * width)
        self.out = nn.Linear(width, width)
        self.feed = nn.Sequential(nn.LayerNorm(width), head(width, width)) if feeds else None

    def forward(self, queries: Tensor, keys: Tensor, real: Tensor | None = None) -> Tensor:
        parts = (self.query(self.query_norm(queries)), *self.key_value(self.key_norm(keys)).chunk(2, 2))
        query, key, value = (each.unflatten(2, (self.heads, -1)).transpose(1, 2) for each in parts)
        mask = None if real is None else real[:, None, None]
        seen = nn.functional.scaled_dot_product_attention(query, key, value, mask)
        queries = queries + self.out(seen.transpose(1, 2).flatten(2))
        return queries if self.feed is None else queries + self.feed(queries)


class Block(nn.Module):
    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.in_blueprint, self.among_parts = Attention(width, heads, False), Attention(width, heads, True)
        self.to_blueprint, self.to_parts = Attention(width, heads, False), Attention(width, heads, True)

    def forward(self, blueprint: Tensor, parts: Tensor, real: Tensor) -> tuple[Tensor, Tensor]:
        blueprint, parts = self.in_blueprint(blueprint, blueprint), self.among_parts(parts, parts, real)
        return self.to_blueprint(blueprint, parts, real), self.to_parts(parts, blueprint)


class Past(Network):
    """The first blocks see only loose parts, and regress their poses. Parts that are alike cannot be told apart
    that way, so the later blocks are told where each belongs."""

    def __init__(
        self, hidden: int, heads: int, blocks: int, points: int, blueprint: int, tokens: int, neighbours: int
    ) -> None:
        super().__init__()
        self.points, self.blueprint, self.tokens = points, blueprint, tokens
        self.blueprint_net, self.part_net = Dgcnn(hidden, neighbours), Dgcnn(hidden, neighbours)
        self.size_net = nn.Linear(2, hidden)
        self.place_net = nn.Sequential(nn.Linear(PLACE_FEATURES + 2, hidden), nn.ReLU(), head(hidden, hidden))
        self.loose_blocks = nn.ModuleList(Block(hidden, heads) for _ in range(max(blocks // 4, 1)))
        self.placed_blocks = nn.ModuleList(Block(hidden, heads) for _ in range(blocks - len(self.loose_blocks)))
        self.pose_head, self.chance_head = (nn.Sequential(nn.LayerNorm(hidden), head(hidden, n)) for n in (6, 1))

    def task(self, standing: PosedShapes) -> Task:
        shapes, places, rng = standing.shapes, standing.places(), np.random.default_rng(0)
        clouds = standing.clouds(shapes.clouds.shape[1])
        axes = np.linalg.eigh(clouds[..., :3].transpose(0, 2, 1) @ clouds[..., :3])[1]
        axes[:, :, 0] *= np.linalg.det(axes)[:, None]
        owners = rng.choice(len(clouds), self.blueprint, p=shapes.areas / shapes.areas.sum())
        blueprint = clouds[owners, np.arange(self.blueprint) % clouds.shape[1]]
        blueprint[:, :3] = standing.centres[owners] + blueprint[:, :3] * shapes.radii[owners, None]
        loose = np.concatenate([clouds[:, : self.points, k : k + 3] @ axes for k in (0, 3)], 2)
        return Task(blueprint, loose, places[:, -2:], places, axes)

    def encode(self, tasks: Sequence[Task]) -> tuple[Tensor, Tensor]:
        """Features of each task's blueprint, and of all their parts in one row."""
        blueprints = self.blueprint_net(self.tensor(np.array([task.blueprint for task in tasks])))
        parts = self.part_net(self.tensor(np.vstack([task.clouds for task in tasks]))).max(1).values
        sizes = self.size_net(self.tensor(np.vstack([task.sizes for task in tasks])))
        return blueprints[:, : self.tokens], parts + sizes

    def forward(self, blueprints: Tensor, parts: Tensor, places: Tensor, real: Tensor) -> tuple[Tensor, Tensor]:
        """For states, padded to one length: the logit that each waiting part can go on next, and its pose."""
        for block in self.loose_blocks:
            blueprints, parts = block(blueprints, parts, real)
        poses, heights = self.pose_head(parts), places[..., (2, 5)]
        lowest = heights.masked_fill(~real[..., None], torch.inf).min(1, keepdim=True).values
        parts = parts + self.place_net(4 * torch.cat([places, (4 * (heights - lowest)).tanh()], 2))
        for block in self.placed_blocks:
            blueprints, parts = block(blueprints, parts, real)
        return self.chance_head(parts)[..., 0], poses

    def chooser(self, standing: PosedShapes) -> Callable[[Array], Array]:
        """Scores the waiting parts that a mask chooses. The highest is to go on next."""
        task = self.task(standing)
        with predicting():
            (blueprint, parts), places = self.encode([task]), self.tensor(task.places)

        def score(waiting: Array) -> Array:
            with predicting():
                mask = self.tensor(waiting)
                return self(blueprint, parts[None, mask], places[None, mask], mask[None, mask])[0][0].cpu().numpy()

        return score

    def sequence(self, standing: PosedShapes) -> list[int]:
        score, waiting, order = self.chooser(standing), np.ones(len(standing.centres), bool), list[int]()
        while waiting.any():
            best = np.flatnonzero(waiting)[np.argsort(-score(waiting), kind="stable")]
            order += best[: 1 + len(waiting) // _MOST_PASSES].tolist()
            waiting[order] = False
        return order

    def ranker(self, standing: PosedShapes) -> Callable[[Array], Array]:
        """Scores the parts that a mask chooses: the last of its sequence is to come off first."""
        positions = np.argsort(self.sequence(standing)).astype(float)
        return lambda present: positions[present]
