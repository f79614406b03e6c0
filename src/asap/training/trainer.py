"""Trains a network, epoch by epoch. After each there is a checkpoint, from which a run that was stopped goes on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from asap.batch.runner import digest
from asap.core.arrays import Array
from asap.core.errors import AsapError, InputError
from asap.learning.networks import CLASSES
from asap.learning.presets import Preset
from asap.learning.weights import Weights, load_weights, save_weights
from asap.training.dataset import Dataset, Entry
from asap.training.lessons import LESSONS, Lesson, PastLesson

_OPTIMISER, _BEST = "optimiser/", "best/"


@dataclass(frozen=True)
class Course:
    network: str
    preset: Preset
    seed: int = 0
    auxiliary: bool = True  # PAST's pose regression


def device_named(name: str) -> torch.device:
    available = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if name == "auto":
        return torch.device(next(kind for kind, works in available.items() if works))
    if not available.get(name):
        raise InputError(f"--device {name} is not here; PyTorch has {', '.join(k for k, v in available.items() if v)}")
    return torch.device(name)


def examples_of(lesson: Lesson, dataset: Dataset, entries: Sequence[Entry], show: Callable[[str], None]) -> list[Any]:
    examples: list[Any] = []
    for number, entry in enumerate(entries):
        show(f"reading: {number} of {len(entries)} products")
        examples += lesson.examples(dataset.labels(entry))
    return examples


def tested(lesson: Lesson, examples: Sequence[Any], size: int) -> tuple[float, Array]:
    """The mean loss, and which choices are right."""
    lesson.network.eval()
    with torch.inference_mode():
        results = [lesson.loss(batch, None) for batch in lesson.batches(examples, size, np.random.default_rng(0))]
    return float(np.mean([loss.item() for loss, _ in results])), np.concatenate([right for _, right in results])


class Trainer:
    def __init__(self, dataset: Dataset, course: Course, output: Path, device: str = "auto") -> None:
        self._dataset, self._course, self._output = dataset, course, output
        self._checkpoint = output.with_name(f"{output.name}.checkpoint")
        self._identity = digest(repr(course), *(entry.labels for entry in dataset.index.products))
        torch.manual_seed(course.seed)
        self.device = device_named(device)
        self._network = network = CLASSES[course.network](**course.preset.sizes).to(self.device)
        self._lesson = LESSONS[course.network](network) if course.auxiliary else PastLesson(network, False)
        self._optimiser = self._lesson.optimiser(course.preset.rate)
        self.history: list[dict[str, float]] = []
        self._best: dict[str, Array] = {}

    def resume(self) -> None:
        if not self._checkpoint.exists():
            return
        saved = load_weights(self._checkpoint)
        if saved.card.get("identity") != self._identity:
            raise InputError(f"{self._checkpoint} is of a run with other data or flags; --restart gives that run up")
        own, moments = dict[str, torch.Tensor](), dict[int, dict[str, torch.Tensor]]()
        for name, tensor in saved.tensors.items():
            if name.startswith(_BEST):
                self._best[name.removeprefix(_BEST)] = tensor
            elif name.startswith(_OPTIMISER):
                _, number, kind = name.split("/")
                moments.setdefault(int(number), {})[kind] = torch.tensor(tensor)
            else:
                own[name] = torch.tensor(tensor)
        self._network.load_state_dict(own)
        self._optimiser.load_state_dict(self._optimiser.state_dict() | {"state": moments})
        self.history = saved.card["history"]

    def run(self, command: str, show: Callable[[str], None], on_epoch: Callable[[dict[str, float]], None]) -> Weights:
        """Saves the weights of the epoch with the least loss on the validation products."""
        dataset, lesson, preset = self._dataset, self._lesson, self._course.preset
        training, validation = (examples_of(lesson, dataset, dataset.entries(s), show) for s in ("train", "validation"))
        if sum(map(lesson.size, training)) < 2:
            needed = "planar products" if self._course.network == "rap" else "products of several parts"
            raise InputError(f"{dataset.folder} has too few {needed} in its train split; label more")
        for epoch in range(len(self.history) + 1, preset.epochs + 1):
            loss, accuracy = self._epoch(epoch, training, show)
            scores = {"epoch": epoch, "loss": loss, "accuracy": accuracy}
            if validation:
                loss, right = tested(lesson, validation, preset.batch)
                scores |= {"validation_loss": loss, "validation_accuracy": float(right.mean())}
            if not math.isfinite(loss):
                raise AsapError(f"the loss is no longer finite in epoch {epoch}; try another --seed, with --restart")
            self.history.append(scores)
            if min(self.history, key=_judged_loss) is scores:
                self._best = _arrays(self._network.state_dict())
            self._save_checkpoint()
            on_epoch(scores)
        weights = Weights(self._course.network, preset.sizes, self._best, self._card(command), self._output)
        save_weights(weights)
        self._checkpoint.unlink(missing_ok=True)
        return weights

    def _epoch(self, epoch: int, examples: Sequence[Any], show: Callable[[str], None]) -> tuple[float, float]:
        # Seeded afresh, so that a run that was resumed ends like one that was not.
        rng, preset = np.random.default_rng([self._course.seed, epoch]), self._course.preset
        torch.manual_seed(int(rng.integers(2**31)))
        batches, losses, rights = self._lesson.batches(examples, preset.batch, rng), [], []
        earlier = [*map(_judged_loss, self.history)]
        self._network.train()
        for number, batch in enumerate(batches):
            show(f"epoch {epoch} of {preset.epochs}: batch {number + 1} of {len(batches)}")
            pace = self._lesson.pace((epoch - 1 + number / len(batches)) / preset.epochs, earlier)
            self._optimiser.param_groups[0]["lr"] = preset.rate * pace
            loss, right = self._lesson.loss(batch, rng)
            self._optimiser.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self._network.parameters(), 1.0, foreach=True)
            self._optimiser.step()
            losses.append(loss.item())
            rights.append(right)
        return float(np.mean(losses)), float(np.concatenate(rights).mean())

    def _save_checkpoint(self) -> None:
        state = self._optimiser.state_dict()
        tensors = _arrays(self._network.state_dict()) | {_BEST + name: each for name, each in self._best.items()}
        for number, moments in state["state"].items():
            tensors |= {f"{_OPTIMISER}{number}/{kind}": each for kind, each in _arrays(moments).items()}
        card = {"identity": self._identity, "history": self.history}
        save_weights(Weights(self._course.network, self._course.preset.sizes, tensors, card, self._checkpoint))

    def _card(self, command: str) -> dict[str, Any]:
        index, trained_on = self._dataset.index, self._dataset.entries("train")
        data = {
            "labels": index.labels,
            "command": index.command,
            "families": dict(Counter(entry.family or "own" for entry in trained_on)),
            "products": [entry.product for entry in index.products if entry.split != "test"],
        }
        return {"data": data, "command": command, "scores": min(self.history, key=_judged_loss)}


def _judged_loss(scores: dict[str, float]) -> float:
    return scores.get("validation_loss", scores["loss"])


def _arrays(tensors: dict[str, torch.Tensor]) -> dict[str, Array]:
    return {name: tensor.detach().cpu().numpy().copy() for name, tensor in tensors.items()}
