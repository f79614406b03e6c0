"""A connection to PyBullet, and the scale of all that goes through it."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

# Inside, lengths are multiplied by this. PyBullet's margins and thresholds are fixed lengths, which in metres would be
# wider than any ordinary clearance.
SCALE = 40.0


@contextmanager
def silenced() -> Iterator[None]:
    """PyBullet prints from C, past sys.stdout."""
    sys.stdout.flush()
    saved = {number: os.dup(number) for number in (1, 2)}
    try:
        with Path(os.devnull).open("w") as nowhere:
            for number in saved:
                os.dup2(nowhere.fileno(), number)
        yield
    finally:
        for number, copy in saved.items():
            os.dup2(copy, number)
            os.close(copy)


class Client:
    """The pybullet module, bound to one connection."""

    def __init__(self, module: Any, connection: int) -> None:
        self._module = module
        self._connection = connection

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._module, name)
        if callable(member) and name != "error":
            member = partial(member, physicsClientId=self._connection)
        setattr(self, name, member)
        return member
