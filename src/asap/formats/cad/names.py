"""Choose part names, and make them unique."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

# What exporters write where the designer gave no name.
_PLACEHOLDER = re.compile(
    r"(nauo|body|solid|compound|compsolid|shell|mesh|node|object|geometry)?[ _.-]*\d*"
    r"|=>.*|open cascade step translator.*",
    re.IGNORECASE,
)
# What CAD programs call a component until the designer renames it.
_DEFAULT = re.compile(
    r"((component|part|komponente|bauteil|körper|composant|pièce|componente|product|solid|body)[ _.-]*\d+"
    r"|(assem|assembly|baugruppe) ?\d*|unnamed|untitled|unbenannt|\(unsaved\))([ _.:-]+v?\d+| ?\(\d+\)| ?<\d+>)*",
    re.IGNORECASE,
)
_INSTANCE_NUMBER = re.compile(r"([_.:-]+\d+| ?\(\d+\)| ?<\d+>)$")
_UNDECODED = re.compile("[\udc80-\udcff]")
_LONGEST_NAME = 255


def best_name(candidates: Sequence[str]) -> str:
    """The first candidate that a person chose, or else the first that says anything."""
    first = ""
    for name in map(printable, filter(None, candidates)):
        if name.isdigit() or not _PLACEHOLDER.fullmatch(name):
            return name
        if not name.startswith("=>"):
            first = first or name
    return first


def is_chosen(name: str) -> bool:
    """Whether a person chose this name, and not an exporter or a CAD program."""
    name = printable(name)
    return name.isdigit() or not (_PLACEHOLDER.fullmatch(name) or _DEFAULT.fullmatch(name))


def chosen_name(candidates: Sequence[str]) -> str:
    return next((printable(name) for name in candidates if is_chosen(name)), "")


def without_instance_number(name: str) -> str:
    """`bolt` for `bolt:2`, `bolt <2>` and `bolt.002`. In `Part_55`, the number is all that tells."""
    stem = _INSTANCE_NUMBER.sub("", name)
    return stem if stem and (is_chosen(name) or stem[-1].isdigit()) else name


def decode_name(stored: bytes) -> str:
    """Bytes that are not UTF-8 are kept, as Python keeps them in file names, for `legible` to deal with."""
    return stored.decode(errors="surrogateescape")


def has_code_page(name: str) -> bool:
    return _UNDECODED.search(name) is not None


def legible(name: str) -> str:
    """The name as it is shown. Nothing says which code page a name is in, so it is taken as the commonest."""
    if has_code_page(name):
        name = printable(name).encode(errors="surrogateescape").decode("cp1252", "replace")
    return printable(unicodedata.normalize("NFC", name))


def code_page_warning(names: Sequence[str]) -> str:
    return f"not in UTF-8, so read as Western European; if these names look wrong, save as UTF-8: {listing(names)}"


def printable(name: str) -> str:
    letters = " ".join(name[:_LONGEST_NAME].split())
    return "".join(letter for letter in letters if letter.isprintable() or has_code_page(letter)).strip()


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
    return ", ".join(map(legible, names[:limit])) + more
