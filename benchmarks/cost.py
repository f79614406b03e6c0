"""The time and peak memory of a Python command, in a new process."""

import os
import subprocess
import sys
from dataclasses import dataclass

MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024  # in the unit of ru_maxrss
# A child's peak memory starts at its parent's, which may hold large meshes. So a small one goes between.
LAUNCHER = """
import resource, subprocess, sys, time
started = time.monotonic()
status = subprocess.call([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, time.monotonic() - started, usage.ru_maxrss, status)
"""


@dataclass
class Cost:
    cpu: float
    wall: float
    peak: float
    status: int
    errors: str


def measure(*arguments, **environment):
    command = [sys.executable, "-c", LAUNCHER, *map(str, arguments)]
    child = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    cpu, wall, peak, status = map(float, child.stdout.split())
    return Cost(cpu, wall, peak / MEGABYTE, int(status), child.stderr)
