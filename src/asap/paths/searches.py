"""The searches of the higher rungs, run a slice at a time: ahead on spare cores, or replayed from the cache.

Each goes the same way whoever runs it and whenever, so neither changes the plan.
"""

from __future__ import annotations

import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from asap.core.parallel import on_spare_cores, thread_count
from asap.model.cache import Arrays, Cache, Key
from asap.paths.separations import ExtractionPath, Separation

# Yields the work done since last time, and returns what it found. A core does about 1.5 million in a second.
Search = Generator[float, None, Separation | None]

_SLICE = 2e4
_MOST_THREADS = 4  # each has a table of distances to fill


@dataclass(eq=False)
class _Run:
    search: Search
    key: Key
    share: float  # of the effort
    slices: list[float] = field(default_factory=list)
    outcome: list[Separation | None] = field(default_factory=list)  # empty until it ends
    error: Exception | None = None
    done: int = 0  # slices that `search` has gone through; fewer than there are, if the cache gave them
    taken: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def is_over(self) -> bool:
        return bool(self.outcome or self.error)

    def advance(self) -> None:
        work = 0.0
        try:
            while work < _SLICE:
                work += next(self.search)
        except StopIteration as end:
            self.slices += [work] * (self.done == len(self.slices))
            self.outcome.append(end.value)
        except Exception as error:
            self.error = error
        else:
            self.slices += [work] * (self.done == len(self.slices))
        self.done += 1


class Searches:
    def __init__(self, cache: Cache) -> None:
        self._cache, self._runs, self._last = cache, list[_Run](), list[_Run]()

    def run(self, search: Search, key: Key, share: float) -> Search:
        """`key` names the search, and all that it depends on."""
        run = _Run(search, key, share)
        if (kept := self._cache.read(lambda: key)) is not None:
            run.slices, run.outcome = kept[0].tolist(), [_decoded(kept[2:])] * int(kept[1])
        self._runs.append(run)
        try:
            while True:
                self._last = [run]
                while run.taken == len(run.slices) and not run.is_over:
                    with run.lock:
                        if run.taken == len(run.slices) and not run.is_over:
                            run.advance()
                if run.taken == len(run.slices):
                    break
                run.taken += 1
                yield run.slices[run.taken - 1]
        finally:
            self._runs.remove(run)
            self._keep(run)
        if run.error is not None:
            raise run.error
        return run.outcome[0]

    @contextmanager
    def helped(self, jobs: int | None) -> Iterator[None]:
        """Spare cores help while the block runs. What is unfinished at its end is kept too."""
        over, threads = threading.Event(), min(thread_count(jobs), _MOST_THREADS)
        try:
            with on_spare_cores(self._help, [over] * (threads - 1), threads):
                yield
        finally:
            over.set()
            for run in [*self._runs]:
                self._keep(run)

    def _help(self, over: threading.Event) -> None:
        while not over.is_set():
            idle = [run for run in [*self._runs] if run.done == len(run.slices) and not run.is_over]
            idle = [run for run in idle if run not in self._last and not run.lock.locked()]
            if not idle:
                over.wait(0.01)
                continue
            run = min(idle, key=lambda run: (len(run.slices) - run.taken) / run.share)
            with run.lock:
                if not run.is_over:
                    run.advance()

    def _keep(self, run: _Run) -> None:
        if run.done >= len(run.slices) > 0:
            outcome = [*run.outcome]
            found = _encoded(outcome[0]) if outcome and outcome[0] else []
            self._cache.write(lambda: run.key, [np.array(run.slices), np.array(len(outcome)), *found])


def _encoded(way: Separation) -> Arrays:
    arrays = [np.array(sorted(way.staying))]
    for group, line in way.moves:
        arrays += [np.array(sorted(group)), np.append(line.direction, line.length), np.array(line.lead)]
    return arrays


def _decoded(arrays: Arrays) -> Separation | None:
    moves = [
        (frozenset(group.tolist()), ExtractionPath(last[:3], float(last[3]), list(lead)))
        for group, last, lead in zip(arrays[1::3], arrays[2::3], arrays[3::3])
    ]
    return Separation(moves, frozenset(arrays[0].tolist())) if moves else None
