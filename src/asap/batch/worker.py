"""A process that runs one job after another, and is replaced when one breaks a limit or crashes."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from dataclasses import replace
from itertools import count
from typing import IO, Any

import psutil

from asap.batch.jobs import Job, Limits, Outcome
from asap.core.errors import AsapError

_POLL = 0.05  # s
_POLLS_PER_CENSUS = 10  # to find a process's children means to look at every process
_GRACE = 5.0  # s, and a tenth of the limit, to check and hand in the best plan so far
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from asap.batch.serving import serve; serve()"
)
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._answers: queue.SimpleQueue[Any]

    def run(self, job: Job, limits: Limits) -> Outcome:
        process = self._process if self._process and self._process.poll() is None else self._start()
        started, peak, outcome = time.monotonic(), 0.0, None
        send(process.stdin, (job, limits.seconds))
        family, polls = [psutil.Process(process.pid)], count(1)
        while outcome is None:
            if next(polls) % _POLLS_PER_CENSUS == 0:
                family = _family(process.pid)
            peak = max(peak, used := _megabytes(family))
            if used > limits.megabytes:
                outcome = Outcome("out_of_memory", f"it needed over {limits.megabytes:g} MB; --memory gives it more")
            elif time.monotonic() - started > 1.1 * limits.seconds + _GRACE:
                outcome = Outcome("timeout", f"it did not stop after {limits.seconds:g} s; --timeout gives it longer")
            else:
                with contextlib.suppress(queue.Empty):
                    outcome = self._answers.get(timeout=_POLL) or Outcome("crashed", _ending(process.wait()))
        # What one product left behind must not count against the next.
        if not outcome.figures or outcome.status == "crashed" or _megabytes(family) > limits.megabytes / 2:
            self.close()
        measured = {"wall_s": round(time.monotonic() - started, 2), "peak_mb": round(peak)}
        return replace(outcome, figures=outcome.figures | measured)

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            for member in _family(process.pid):
                with contextlib.suppress(psutil.Error):
                    member.kill()
            process.wait()
            with contextlib.suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()

    def _start(self) -> subprocess.Popen[bytes]:
        self.close()
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for the batch to handle
        )
        self._answers = queue.SimpleQueue()
        threading.Thread(target=relay, args=(process.stdout, self._answers), daemon=True).start()
        send(process.stdin, sys.path)
        if self._answers.get() is None:
            raise AsapError(f"a worker could not start: {_ending(process.wait())}; asap doctor may say why")
        return process


def relay(stream: IO[bytes], messages: queue.SimpleQueue[Any]) -> None:
    """Pass on what the other process says, and None once it has ended."""
    try:
        with stream, contextlib.suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                messages.put(pickle.load(stream))
    finally:
        messages.put(None)


def send(stream: IO[bytes] | None, message: object) -> None:
    assert stream is not None
    with contextlib.suppress(OSError, ValueError):  # its end is noticed where its answer is awaited
        pickle.dump(message, stream)
        stream.flush()


def _family(pid: int) -> list[psutil.Process]:
    """With its children, since STEP is read in one."""
    try:
        parent = psutil.Process(pid)
        return [parent, *parent.children(recursive=True)]
    except psutil.Error:
        return []


def _megabytes(family: list[psutil.Process]) -> float:
    total = 0
    for member in family:
        with contextlib.suppress(psutil.Error):
            total += member.memory_info().rss
    return total / 1e6


def _ending(status: int) -> str:
    return f"its process ended with {f'signal {-status}' if status < 0 else f'status {status}'}"
