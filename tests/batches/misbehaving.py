"""Jobs that go wrong. A worker has to be able to import them."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass

from asap.batch.jobs import Outcome


@dataclass(frozen=True)
class Job:
    fingerprint: str

    def run(self, deadline):
        return getattr(self, self.fingerprint)() or Outcome("solved")

    def sound(self):
        print("libraries print, too")

    def raises(self):
        raise ZeroDivisionError("oops")

    def crashes(self):
        os.kill(os.getpid(), signal.SIGKILL)

    def hangs(self):
        time.sleep(600)

    def swells(self):
        hoard = [b"x" * 50_000_000 for _ in range(12)]
        time.sleep(len(hoard))

    def its_child_swells(self):
        subprocess.run([sys.executable, "-c", "import time; hoard = b'x' * 600_000_000; time.sleep(60)"])
