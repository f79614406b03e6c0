"""A data set's folder: dataset.json, and for each product its plan and its labels. See docs/learning.md."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from asap.batch.runner import Record, digest
from asap.core.errors import InputError, unknown_name
from asap.formats.atomic import write_atomically
from asap.formats.validation import read_document
from asap.training.labels import FILE, Labels, read_labels

FORMAT, VERSION = "asap-dataset", 1
PRODUCTS = "products"
SPLITS = ("train", "validation", "test")


@dataclass(frozen=True)
class Entry:
    name: str
    family: str | None  # None for the user's own
    split: Literal["train", "validation", "test"]
    product: str  # a hash of it, which decides the split
    labels: str  # a hash of it and of how it was labelled


@dataclass(frozen=True)
class Index:
    labels: Literal["planner-generated"]
    command: str
    hands: int
    products: list[Entry]


@dataclass(frozen=True, eq=False)
class Dataset:
    folder: Path
    index: Index

    def entries(self, split: str) -> list[Entry]:
        if split not in (*SPLITS, "all"):
            raise unknown_name("split", split, [*SPLITS, "all"])
        return [entry for entry in self.index.products if split in (entry.split, "all")]

    def folder_of(self, entry: Entry) -> Path:
        return self.folder / PRODUCTS / entry.name

    def labels(self, entry: Entry) -> Labels:
        return read_labels(self.folder_of(entry) / FILE)


def entry_of(record: Record, family: str | None, product_fingerprint: str) -> Entry:
    """Eight in ten are for training. A product keeps its split in every data set, whatever else is in it."""
    product = digest(product_fingerprint)[:12]
    tenth = int(product, 16) % 10
    split: Literal["train", "validation", "test"] = "test" if tenth == 0 else "validation" if tenth == 1 else "train"
    return Entry(record.name, family, split, product, record.fingerprint[:12])


def save_index(folder: Path, command: str, hands: int, entries: Sequence[Entry]) -> None:
    index = Index("planner-generated", command, hands, sorted(entries, key=lambda entry: entry.name))
    document = {"format": FORMAT, "version": VERSION, **asdict(index)}
    write_atomically(folder / "dataset.json", (json.dumps(document, indent=1) + "\n").encode())


def load_dataset(folder: Path) -> Dataset:
    path = folder / "dataset.json"
    if not path.exists():
        raise InputError(f"{folder} has no dataset.json; asap dataset makes one")
    index = read_document(Index, path, FORMAT, VERSION)
    for entry in index.products:
        if Path(entry.name).name != entry.name or entry.name == "..":
            raise InputError(f"{path}: {entry.name!r} is not the name of a folder in it")
    return Dataset(folder, index)
