"""How a command declares its arguments and flags. These take what Typer's take, and spare its import."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class Argument:
    def __init__(self, **settings: Any) -> None:
        self.settings = settings


class Option:
    """Without `names`, the flag is named after its parameter."""

    def __init__(self, *names: str, **settings: Any) -> None:
        self.names, self.settings = names, settings


def offering(*choices: str) -> Callable[..., list[str]]:
    """What the shell offers for an option's value."""

    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return complete
