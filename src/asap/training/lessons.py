"""For each network: its examples, its loss, and its optimiser."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy
from torch.optim import Optimizer

from asap.core.arrays import Array
from asap.core.transforms import about_z
from asap.learning.networks.past import Task
from asap.learning.shapes import PosedShapes
from asap.training.labels import Labels

Rng = np.random.Generator | None  # None for no augmentation

_POSE_WEIGHT = 0.02  # the sequence's loss is a small square, and the pose's a distance plus an angle
_JITTER = 0.005
_WARM_UP = 0.1  # of the run
_PATIENCE = 2  # epochs


class Lesson(ABC):
    """An example is what is encoded once: a product in one pose, with all its states."""

    def __init__(self, network: Any) -> None:
        self.network = network

    @abstractmethod
    def examples(self, labels: Labels) -> Iterator[Any]: ...

    @abstractmethod
    def loss(self, batch: Sequence[Any], rng: Rng) -> tuple[Tensor, Array]:
        """The loss, and for each state or insertion whether the network's choice is right."""

    def size(self, example: Any) -> int:
        return 1

    def batches(self, examples: Sequence[Any], size: int, rng: np.random.Generator) -> list[list[Any]]:
        return self._filled([examples[number] for number in rng.permutation(len(examples))], size)

    def optimiser(self, rate: float) -> Optimizer:
        return torch.optim.Adam(self.network.parameters(), rate, fused=True)

    def pace(self, progress: float, losses: Sequence[float]) -> float:
        """The share of the learning rate, given the share of the run that is done and its epochs' losses: one cycle."""
        rising = 0.04 + 0.96 * progress / _WARM_UP
        return min(rising, (1 + math.cos(math.pi * max(progress - _WARM_UP, 0) / (1 - _WARM_UP))) / 2)

    def _filled(self, examples: Sequence[Any], size: int) -> list[list[Any]]:
        """A last batch that is short joins the one before it."""
        ends = np.cumsum([self.size(example) for example in examples])
        numbers = np.minimum((ends - 1) // size, max(ends[-1] // size - 1, 0))
        return [[examples[k] for k in np.flatnonzero(numbers == number).tolist()] for number in np.unique(numbers)]


def _by_pose(labels: Labels, masks: Array) -> Iterator[tuple[PosedShapes, Array]]:
    """Each pose, and its rows in which there is a choice."""
    ups, which = np.unique(labels.ups.round(6) + 0.0, axis=0, return_inverse=True)
    for number, up in enumerate(ups):
        if len(rows := np.flatnonzero((which.ravel() == number) & (masks.sum(axis=1) > 1))):
            yield PosedShapes(labels.shapes, up / np.linalg.norm(up)), rows


def _turned(vectors: Array, turn: Array) -> Array:
    return (vectors.reshape(-1, 3) @ turn.T).reshape(vectors.shape)


@dataclass(frozen=True, eq=False)
class _Graphs:
    clouds: Array
    states: list[tuple[Array, Array, Array, Array]]  # the parts, their features, their pairs and their labels


class GnnLesson(Lesson):
    def examples(self, labels: Labels) -> Iterator[_Graphs]:
        for standing, rows in _by_pose(labels, labels.present):
            states = zip(labels.present[rows], labels.can_come_off[rows])
            yield _Graphs(
                self.network.clouds(standing).astype(np.float32),
                [(np.flatnonzero(mask), *standing.graph(mask), truth[mask]) for mask, truth in states],
            )

    def size(self, example: _Graphs) -> int:
        return len(example.states)

    def pace(self, progress: float, losses: Sequence[float]) -> float:
        """Less after each plateau."""
        share, least, waited = 1.0, math.inf, 0
        for loss in losses:
            least, waited = (loss, 0) if loss < least else (least, waited + 1)
            if waited > _PATIENCE:
                share, waited = share / 2, 0
        return share

    def loss(self, batch: Sequence[_Graphs], rng: Rng) -> tuple[Tensor, Array]:
        tensor, turns = (
            self.network.tensor,
            np.zeros(len(batch)) if rng is None else rng.uniform(0, math.tau, len(batch)),
        )
        clouds = np.vstack([_turned(each.clouds, about_z(turn)[:3, :3]) for each, turn in zip(batch, turns)])
        firsts = np.cumsum([0, *(len(each.clouds) for each in batch)])
        parts, features, pairs, truths = zip(
            *((s[0] + first, *s[1:]) for each, first in zip(batch, firsts) for s in each.states)
        )
        starts = np.cumsum([0, *map(len, parts)])
        shapes = self.network.encode(tensor(clouds)).index_select(0, tensor(np.concatenate(parts)))
        pairs_in_batch = np.vstack([own + start for own, start in zip(pairs, starts)])
        logits = self.network(shapes, tensor(np.vstack(features)), tensor(pairs_in_batch))
        choices = np.split(logits.detach().cpu().numpy(), starts[1:-1])
        right = np.array([truth[choice.argmax()] > 0 for truth, choice in zip(truths, choices)])
        return binary_cross_entropy_with_logits(logits, tensor(np.concatenate(truths))), right


@dataclass(frozen=True, eq=False)
class _Steps:
    task: Task
    waiting: Array
    truths: Array


class PastLesson(Lesson):
    def __init__(self, network: Any, auxiliary: bool = True) -> None:
        super().__init__(network)
        self._pose_weight = _POSE_WEIGHT * auxiliary

    def examples(self, labels: Labels) -> Iterator[_Steps]:
        for standing, rows in _by_pose(labels, labels.waiting):
            yield _Steps(self.network.task(standing), labels.waiting[rows], labels.can_go_on[rows])

    def size(self, example: _Steps) -> int:
        return len(example.waiting)

    def batches(self, examples: Sequence[_Steps], size: int, rng: np.random.Generator) -> list[list[Any]]:
        """Products of about one size go together, so that little is padding."""
        sizes = np.array([example.waiting.shape[1] for example in examples]) * rng.uniform(0.8, 1.25, len(examples))
        batches = self._filled([examples[number] for number in sizes.argsort()], size)
        return [batches[number] for number in rng.permutation(len(batches))]

    def optimiser(self, rate: float) -> Optimizer:
        return torch.optim.AdamW(self.network.parameters(), rate, betas=(0.9, 0.98), fused=True)

    def loss(self, batch: Sequence[_Steps], rng: Rng) -> tuple[Tensor, Array]:
        tensor, tasks = (
            self.network.tensor,
            [each.task if rng is None else _augmented(each.task, rng) for each in batch],
        )
        firsts = np.cumsum([0, *(len(task.places) for task in tasks)])
        states = [(k, mask, truth) for k, each in enumerate(batch) for mask, truth in zip(each.waiting, each.truths)]
        counts = np.array([mask.sum() for _, mask, _ in states])
        real = np.arange(counts.max()) < counts[:, None]
        rows, truths = np.zeros(real.shape, np.int64), np.zeros(real.shape, np.float32)
        rows[real] = np.concatenate([firsts[k] + np.flatnonzero(mask) for k, mask, _ in states])
        truths[real] = np.concatenate([truth[mask] for _, mask, truth in states])
        blueprints, parts = self.network.encode(tasks)
        logits, poses = self.network(
            blueprints.index_select(0, tensor(np.array([k for k, _, _ in states]))),
            parts.index_select(0, tensor(rows.ravel())).unflatten(0, rows.shape),
            tensor(np.vstack([task.places for task in tasks])[rows]),
            tensor(real),
        )
        errors = (
            (poses - tensor(np.vstack([task.poses for task in tasks])[rows])).unflatten(2, (2, 3)).norm(dim=3).sum(2)
        )
        losses = (logits.sigmoid() - tensor(truths)).square() + self._pose_weight * errors
        choices = np.where(real, logits.detach().cpu().numpy(), -np.inf).argmax(axis=1)
        return losses[tensor(real)].mean(), truths[np.arange(len(states)), choices] > 0


def _augmented(task: Task, rng: np.random.Generator) -> Task:
    """Turned about the vertical only, since gravity decides the labels; and by right angles, which keep the boxes."""
    turn = about_z(math.pi / 2 * rng.integers(4))[:3, :3]
    centres, *corners = (task.places[:, k : k + 3] @ turn.T for k in (0, 3, 6))
    places = np.hstack([centres, np.minimum(*corners), np.maximum(*corners), task.places[:, 9:]])
    blueprint = rng.permutation(_turned(task.blueprint, turn)) + rng.normal(0, _JITTER, task.blueprint.shape)
    return replace(task, blueprint=blueprint, places=places, world_from_loose=turn @ task.world_from_loose)


class RapLesson(Lesson):
    def examples(self, labels: Labels) -> Iterator[tuple[Array, Array]]:
        yield from zip(labels.pictures, labels.is_robust)

    def loss(self, batch: Sequence[tuple[Array, Array]], rng: Rng) -> tuple[Tensor, Array]:
        mirrored = np.zeros(len(batch)) if rng is None else rng.integers(2, size=len(batch))
        pictures = np.array([each[..., ::-1] if mirror else each for (each, _), mirror in zip(batch, mirrored)])
        truths = np.array([truth for _, truth in batch], np.int64)
        logits = self.network(self.network.tensor(pictures))
        return cross_entropy(logits, self.network.tensor(truths)), logits.argmax(1).cpu().numpy() == truths


LESSONS: dict[str, type[Lesson]] = {"gnn": GnnLesson, "past": PastLesson, "rap": RapLesson}
