"""What the shell offers for an option's value."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from typer.models import OptionInfo


def offering(*choices: str) -> Callable[..., list[str]]:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return complete


def with_choices(command: Callable[..., Any]) -> Callable[..., Any]:
    """An option whose help lists its values, as `mm|cm|m|in` does, completes to them."""
    for annotation in command.__annotations__.values():
        for option in getattr(annotation, "__metadata__", ()):
            if isinstance(option, OptionInfo) and option.metavar and "|" in option.metavar:
                option.autocompletion = offering(*option.metavar.split("|"))
    return command
