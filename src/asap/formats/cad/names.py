"""Choose part names, and make them unique."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

# What exporters write where the designer gave no name.
_PLACEHOLDER = re.compile(
    r"(nauo|body|solid|compound|compsolid|shell|mesh|node|object|geometry)?[ _.-]*\d*"
    r"|=>.*|open cascade step translator.*",
    re.IGNORECASE,
)


def best_name(candidates: Sequence[str]) -> str:
    """The first candidate that a person chose, or else the first that says anything."""
    names = [name for name in map(printable, candidates) if name and not name.startswith("=>")]
    chosen = (name for name in names if name.isdigit() or not _PLACEHOLDER.fullmatch(name))
    return next(chosen, names[0] if names else "")


def printable(name: str) -> str:
    return "".join(letter for letter in " ".join(name.split()) if letter.isprintable()).strip()


def unique_names(names: Sequence[str]) -> list[str]:
    """Number the names that repeat, from 1, stepping over names that are taken."""
    uses = Counter(names)
    taken = {name for name in names if uses[name] == 1}
    last_number: Counter[str] = Counter()
    unique = []
    for name in names:
        numbered = name
        while uses[name] > 1 and (numbered == name or numbered in taken):
            last_number[name] += 1
            numbered = f"{name}_{last_number[name]}"
        taken.add(numbered)
        unique.append(numbered)
    return unique


def natural_key(name: str) -> tuple[list[int | str], str]:
    """Sorts part2 before part10."""
    pieces = re.split(r"([0-9]+)", name.casefold())
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)], name


def listing(names: Sequence[str], limit: int = 8) -> str:
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
