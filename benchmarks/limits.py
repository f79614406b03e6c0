"""How soon `asap inspect` refuses an input just past each limit, and in how much memory. Needs GNU time.

python benchmarks/limits.py [WORD]    # only the cases with that word in their name
"""

import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from formats.oversized import LARGE, QUICK

MOST_SECONDS, MOST_MEGABYTES = 5, 500


def main():
    sound = True
    for name, (make, words) in (QUICK | LARGE).items():
        if not all(word in name for word in sys.argv[1:]):
            continue
        with tempfile.TemporaryDirectory() as folder:
            command = ["time", "-qf", "%e %U %S %M", sys.executable, "-m", "asap", "inspect", make(Path(folder))]
            result = subprocess.run(command, capture_output=True, text=True)
        *_, refusal, figures = ["", *result.stderr.splitlines()]
        wall, user, system, kibibytes = map(float, figures.split())
        megabytes = kibibytes * 1024 / 1e6
        refused = result.returncode == 2 and "over the limit" in refusal and words in refusal
        verdict = "ok" if refused and wall < MOST_SECONDS and megabytes < MOST_MEGABYTES else f"FAILED {refusal}"
        sound &= verdict == "ok"
        print(f"{name:28} {wall:5.2f} s  {user + system:5.2f} CPU s  {megabytes:4.0f} MB  {verdict}", flush=True)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
