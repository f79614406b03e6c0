"""A part's number, description and material, from the free properties that exporters write."""

from __future__ import annotations

import re
from collections.abc import Iterable

from asap.model.assembly import PartType

_KEYS = {
    "number": ("partnumber", "partno", "articlenumber", "itemnumber", "sachnummer", "artikelnummer", "teilenummer"),
    "description": ("description", "beschreibung", "benennung"),
    "material": ("material", "materialname", "werkstoff"),
}


def stated_type(name: str, properties: Iterable[tuple[str, object]]) -> PartType:
    """Of two properties that mean the same, the first counts."""
    found: dict[str, str] = {}
    for key, value in properties:
        word = re.sub(r"[\W_]", "", key.rpartition(":")[2].casefold())
        for meaning, words in _KEYS.items():
            if word in words and type(value) in (str, int) and value != "":
                found.setdefault(meaning, str(value))
    number, description, material = (found.get(meaning, "") for meaning in _KEYS)
    return PartType(name=name, number=number, description=description, material=material)
