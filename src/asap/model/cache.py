"""How long work asks for a result that an earlier run may have left."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from asap.core.arrays import Array

Key = Sequence[str | bytes | float | Array]  # the name of the work, and all that its result depends on
Arrays = Sequence[Array]


class Cache:
    """This one keeps nothing; see `formats.cache_folder`. Keys are functions, so that they cost nothing then."""

    def read(self, key: Callable[[], Key]) -> Arrays | None:
        return None

    def write(self, key: Callable[[], Key], result: Arrays) -> None:
        pass

    def recall(self, key: Callable[[], Key], work: Callable[[], Arrays]) -> Arrays:
        if (result := self.read(key)) is None:
            self.write(key, result := work())
        return result


NO_CACHE = Cache()
