"""How much a search's work counts against its allowance."""

from __future__ import annotations

_DISCOUNT = 15.0
_CREDIT = 4e4  # work, for each new state


class Headway:
    """Work counts for less while a search keeps finding new states.

    A part that only rattles soon finds none. So the same allowance gives up on it within seconds, and follows a part
    that gets somewhere for much longer.
    """

    def __init__(self) -> None:
        self.states = 0.0
        self._credit = -_CREDIT  # the first state is where it starts

    def note_new_state(self, worth: float = 1.0) -> None:
        self.states += worth
        self._credit += worth * _CREDIT

    def counted(self, work: float) -> float:
        discounted = min(work, max(self._credit, 0.0))
        self._credit -= discounted
        return discounted / _DISCOUNT + work - discounted
