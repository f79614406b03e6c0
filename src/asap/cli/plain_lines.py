"""Reads a plain and correct command line without Typer, which takes as long to start as a small plan takes in all.

Anything else is left to Typer, so that help and the errors of usage come from one place.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from asap.cli.parameters import Option


def read_plainly(command: Callable[..., int], words: list[str]) -> dict[str, Any] | None:
    """The value of each of the command's parameters; None unless Typer would surely give the same."""
    parameters = inspect.signature(command).parameters.values()
    flags = {flag: (each, state) for each in parameters for flag, state in _flags_of(each)}
    positions = (each for each in parameters if not isinstance(get_args(each.annotation)[1], Option))
    values, left = {each.name: each.default for each in parameters}, iter(words)
    try:
        for word in left:
            flag, has_value, value = word.partition("=") if word.startswith("--") else (word, "", "")
            parameter, state = flags[flag] if word.startswith("-") else (next(positions), None)
            if state is None:
                text = word if not word.startswith("-") else value if has_value else next(left)
                values[parameter.name] = _converted(parameter, text, values[parameter.name])
            elif has_value:
                return None
            else:
                values[parameter.name] = state
    except (KeyError, StopIteration, ValueError):
        return None
    return None if any(value is inspect.Parameter.empty for value in values.values()) else values


def _flags_of(parameter: inspect.Parameter) -> Iterator[tuple[str, bool | None]]:
    """Each with the state that it sets, or with None if it takes a value."""
    kind, declared = get_args(parameter.annotation)
    if isinstance(declared, Option):
        for names in declared.names or ["--" + parameter.name.replace("_", "-")]:
            yield from zip(names.split("/"), (True, False) if kind is bool else (None,))


def _converted(parameter: inspect.Parameter, text: str, so_far: Any) -> Any:
    kind, declared = get_args(parameter.annotation)
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    if not text or not text.isascii() or declared.settings.keys() - {"metavar", "help"}:
        raise ValueError(text)
    if get_origin(kind) is list and get_args(kind) == (str,):
        return [*(so_far or []), text]
    if kind is Path and (os.access(text, os.R_OK) or not os.path.lexists(text)):
        return Path(text)
    if kind is str or (kind in (int, float) and text.replace(".", "", 1).isdigit()):
        return kind(text)
    raise ValueError(text)
