"""Telling the caller what the planner is doing. The words are only ever shown."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, int, int], None]  # what it is doing, and how many of how many parts it has done


class Reporter:
    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self.doing = "reading"
        self.total = 0

    def begin(self, doing: str, done: int = 0) -> None:
        self.doing = doing
        self.advance(done)

    def advance(self, done: int) -> None:
        if self._progress is not None:
            self._progress(self.doing, done, self.total)

    @contextmanager
    def aside(self, doing: str) -> Iterator[None]:
        """For work on a whole plan, after which the earlier work goes on."""
        earlier = self.doing
        self.begin(doing, self.total)
        yield
        self.begin(earlier, self.total)
