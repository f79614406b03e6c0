"""Work on several cores. Threads do, since the compiled code releases the GIL."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

Each = TypeVar("Each")


class lazy(Generic[Each]):
    """As `functools.cached_property`, which in Python 3.11 lets one thread at a time into all instances of a class."""

    def __init__(self, function: Callable[[Any], Each]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Each:
        return instance.__dict__.setdefault(self._function.__name__, self._function(instance))


def thread_count(jobs: int | None) -> int:
    """All the cores that this process may use, unless `jobs` says."""
    return jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def for_each(work: Callable[[Each], object], items: Iterable[Each], jobs: int | None) -> None:
    if thread_count(jobs) == 1:
        for item in items:
            work(item)
        return
    pool = ThreadPoolExecutor(thread_count(jobs))
    try:
        list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def on_spare_cores(work: Callable[[Each], object], items: Iterable[Each], jobs: int | None) -> Iterator[None]:
    """Do as much as there is time for while the block runs. Nothing may depend on how much that is."""
    if thread_count(jobs) == 1:
        yield
        return
    pool = ThreadPoolExecutor(thread_count(jobs) - 1)
    try:
        for item in items:
            pool.submit(work, item)
        yield
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
