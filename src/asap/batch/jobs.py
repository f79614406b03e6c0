"""The work on one product, and how it ended."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.model.assembly import Assembly
from asap.model.plan import Plan


class Product(Protocol):
    @property
    def fingerprint(self) -> str:
        """It changes when the product does."""

    def read(self, units: str | None, deadline: Deadline) -> Assembly: ...


@dataclass(frozen=True)
class Limits:
    seconds: float = 600.0
    megabytes: float = 4000.0

    def __post_init__(self) -> None:
        for flag, value in (("timeout", self.seconds), ("memory", self.megabytes)):
            if not 0 < value < math.inf:
                raise InputError(f"--{flag} must be more than 0, not {value}")


@dataclass(frozen=True)
class Outcome:
    status: str  # a plan's; or bad_input, out_of_memory, crashed or lost
    message: str = ""
    plan: Plan | None = None
    files: dict[str, bytes] = field(default_factory=dict)  # to save beside the plan
    figures: dict[str, float] = field(default_factory=dict)


class Job(Protocol):
    """It is pickled, and holds all that it needs, since a worker may see none of our files."""

    @property
    def fingerprint(self) -> str: ...

    def run(self, deadline: Deadline) -> Outcome: ...


@dataclass(frozen=True)
class Item:
    name: str  # of its folder
    source: str
    job: Callable[[], Job]  # made when its turn comes, so that only a few products are in memory
