"""Files of weights: safetensors, whose header says what they are for. See docs/learning.md."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError
from asap.formats.atomic import write_atomically
from asap.learning.presets import PRESETS

FORMAT, VERSION = "asap-weights", 1
_LARGEST_SIZE = 4096


@dataclass(frozen=True, eq=False)
class Weights:
    network: str
    sizes: dict[str, int]
    tensors: dict[str, Array] = field(repr=False)
    card: dict[str, Any]  # the data, the command and the scores
    path: Path


def can_learn() -> bool:
    return all(find_spec(name) for name in ("torch", "safetensors"))


def require_learn(purpose: str) -> None:
    if not can_learn():
        raise InputError(f"{purpose} needs PyTorch and safetensors: pip install 'asap-assembly[learn]'")


def shipped(network: str) -> Path:
    return Path(__file__).with_name("shipped") / f"{network}.safetensors"


def save_weights(weights: Weights) -> None:
    from safetensors.numpy import save

    header = {"format": FORMAT, "version": VERSION, "network": weights.network, "sizes": weights.sizes}
    # One entry, since safetensors writes several in an order that changes from run to run.
    metadata = {"asap": json.dumps(header | {"card": weights.card})}
    write_atomically(weights.path, save(weights.tensors, metadata))


def load_weights(path: Path) -> Weights:
    from safetensors import SafetensorError, safe_open

    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with safe_open(path, "numpy") as file:
            header = json.loads((file.metadata() or {}).get("asap", "{}"))
            if not isinstance(header, dict) or header.get("format") != FORMAT:
                raise InputError(f"{path} is a safetensors file, but not one that asap train wrote")
            if header.get("version") != VERSION:
                raise InputError(f"{path} has version {header.get('version')!r}; this asap reads version {VERSION}")
            tensors = {name: file.get_tensor(name) for name in sorted(file.keys())}
    except (SafetensorError, ValueError, TypeError, RecursionError, OSError):
        raise InputError(
            f"{path} is cut short, or no safetensors file; a pickle, such as .pt, is never loaded"
        ) from None
    network, sizes, card = str(header.get("network")), header.get("sizes"), header.get("card")
    if network not in PRESETS:
        raise InputError(f"{path} is for the network {network!r}; this asap has {', '.join(PRESETS)}")
    if not (
        isinstance(card, dict)
        and isinstance(sizes, dict)
        and sizes.keys() == PRESETS[network]["small"].sizes.keys()
        and all(type(size) is int and 0 < size <= _LARGEST_SIZE for size in sizes.values())
    ):
        raise InputError(f"{path} has a damaged header")
    for name in (name for name, tensor in tensors.items() if not np.isfinite(tensor).all()):
        raise InputError(f"{path} holds a number that is not finite, in {name}")
    return Weights(network, sizes, tensors, card, path)
