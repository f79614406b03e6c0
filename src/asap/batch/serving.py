"""What runs inside a worker's process."""

from __future__ import annotations

import os
import queue
import signal
import sys
import threading
import time
import traceback
from dataclasses import replace
from typing import Any

import numpy as np

from asap.batch.jobs import Job, Outcome
from asap.batch.worker import relay, send
from asap.core.deadline import Deadline
from asap.core.errors import InputError, Stopped
from asap.model.assembly import Assembly, Part
from asap.model.options import Options
from asap.planning.pipeline import plan


def serve() -> None:
    answers, requests = os.fdopen(os.dup(1), "wb"), queue.SimpleQueue[Any]()
    os.dup2(2, 1)  # so that a library that prints cannot spoil an answer

    def listen() -> None:
        try:
            relay(sys.stdin.buffer, requests)
        finally:  # the batch has gone, perhaps by a kill, and nothing of it may run on
            if hasattr(os, "killpg"):
                os.killpg(os.getpid(), signal.SIGKILL)
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    _warm_up()
    send(answers, "ready")
    for job, seconds in iter(requests.get, None):
        send(answers, _attempt(job, seconds))


def _warm_up() -> None:
    """Plan two cubes, so that compiling the code does not count against the first product's time."""
    corners = np.array(list(np.ndindex(2, 2, 2)), float)
    quads = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
    faces = np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
    plan(Assembly(tuple(Part(str(z), (corners + np.array([0, 0, z])) / 50, faces) for z in (0, 1))), Options(jobs=1))


def _attempt(job: Job, seconds: float) -> Outcome:
    """Whatever goes wrong with one product becomes its outcome."""
    started = time.process_time()
    try:
        outcome = job.run(Deadline(seconds))
    except InputError as error:
        outcome = Outcome("bad_input", str(error))
    except Stopped as error:
        outcome = Outcome("timeout", f"{error}; --timeout gives it longer")
    except MemoryError:
        outcome = Outcome("out_of_memory", "it asked for more memory than the machine has")
    except Exception as error:
        traceback.print_exc()
        outcome = Outcome("crashed", f"{type(error).__name__}: {error}; please report this product")
    return replace(outcome, figures=outcome.figures | {"cpu_s": round(time.process_time() - started, 2)})
