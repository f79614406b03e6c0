"""Where jobs run: in processes of this machine, or on a Ray cluster."""

from __future__ import annotations

import logging
import os
import socket
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any, Protocol

from asap.batch.jobs import Job, Limits, Outcome
from asap.batch.worker import Worker
from asap.core.errors import AsapError, InputError

_RETRIES = 5  # of a job whose node has gone


class Pool(Protocol):
    @property
    def is_full(self) -> bool: ...

    def start(self, name: str, job: Job, limits: Limits) -> None: ...

    def next_done(self) -> tuple[str, Outcome]:
        """Waits for one of the jobs that were started."""

    def close(self) -> None:
        """Ends those that still run."""


def open_pool(jobs: int | None, ray_address: str | None) -> Pool:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}")
    return LocalPool(jobs or os.cpu_count() or 1) if ray_address is None else RayPool(ray_address, jobs)


class LocalPool:
    def __init__(self, size: int) -> None:
        self._workers, self._threads = [Worker() for _ in range(size)], ThreadPoolExecutor(size)
        self._idle = self._workers[:]
        self._running: dict[Future[Outcome], tuple[str, Worker]] = {}

    @property
    def is_full(self) -> bool:
        return not self._idle

    def start(self, name: str, job: Job, limits: Limits) -> None:
        worker = self._idle.pop()
        self._running[self._threads.submit(worker.run, job, limits)] = name, worker

    def next_done(self) -> tuple[str, Outcome]:
        future = wait(self._running, return_when=FIRST_COMPLETED).done.pop()
        name, worker = self._running.pop(future)
        self._idle.append(worker)
        return name, future.result()

    def close(self) -> None:
        while True:  # a thread may be just about to start its worker
            for worker in self._workers:
                worker.close()
            if not wait(self._running, 0.1).not_done:
                break
        self._threads.shutdown()


class RayPool:
    def __init__(self, address: str, most: int | None) -> None:
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        _require_listener(address)
        if address.rpartition(":")[0] in ("127.0.0.1", "localhost"):
            # Ray would otherwise put the machine's outside address in place of loopback.
            os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
        try:
            import ray
        except ImportError:
            raise InputError("--ray needs Ray: pip install 'asap-assembly[cluster]'") from None
        try:
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        except (ConnectionError, RuntimeError, ValueError) as error:
            raise InputError(f"cannot join a Ray cluster at {address}: {error}") from None
        self._ray, self._most = ray, most
        self._task = ray.remote(num_cpus=1, max_retries=_RETRIES)(_run_here)
        self._running: dict[Any, str] = {}

    @property
    def is_full(self) -> bool:
        """One more than there are cores, so that a cluster that can grow sees the demand."""
        return len(self._running) >= (self._most or self._ray.cluster_resources().get("CPU", 0) + 1)

    def start(self, name: str, job: Job, limits: Limits) -> None:
        self._running[self._task.remote(job, limits)] = name

    def next_done(self) -> tuple[str, Outcome]:
        (reference,), _ = self._ray.wait(list(self._running))
        name = self._running.pop(reference)
        try:
            return name, self._ray.get(reference)
        except self._ray.exceptions.RayError as error:
            cause = str(error).strip().splitlines()[-1]
            if isinstance(error, self._ray.exceptions.RayTaskError):
                raise AsapError(f"a node cannot run asap; each needs this version of it: {cause}") from None
            return name, Outcome("lost", f"the cluster lost it: {cause}")

    def close(self) -> None:
        self._ray.shutdown()


def _require_listener(address: str) -> None:
    """Ray itself would try for minutes."""
    host, _, port = address.rpartition("//")[2].rpartition(":")
    if address != "auto":
        if not host or not port.isdecimal() or int(port) > 65535:
            raise InputError(f"--ray needs HOST:PORT or auto, not {address!r}")
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except OSError as error:
            raise InputError(f"no Ray cluster answers at {address}: {error.strerror or error}") from None


@cache
def _own_worker() -> Worker:
    return Worker()


def _run_here(job: Job, limits: Limits) -> Outcome:
    return _own_worker().run(job, limits)
