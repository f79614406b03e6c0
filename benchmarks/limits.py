"""How soon `asap inspect` refuses an input just past each limit, and in how much memory.

python benchmarks/limits.py [WORD]    # only the cases with that word in their name
"""

import sys
import tempfile
from pathlib import Path

from cost import measure

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from formats.oversized import LARGE, QUICK

MOST_SECONDS, MOST_MEGABYTES = 5, 500


def main():
    sound = True
    for name, (make, words) in (QUICK | LARGE).items():
        if not all(word in name for word in sys.argv[1:]):
            continue
        with tempfile.TemporaryDirectory() as folder:
            cost = measure("-m", "asap", "inspect", make(Path(folder)))
        *_, refusal = ["", *cost.errors.splitlines()]
        refused = cost.status == 2 and "over the limit" in refusal and words in refusal
        verdict = "ok" if refused and cost.wall < MOST_SECONDS and cost.peak < MOST_MEGABYTES else f"FAILED {refusal}"
        sound &= verdict == "ok"
        print(f"{name:28} {cost.wall:5.2f} s  {cost.cpu:5.2f} CPU s  {cost.peak:4.0f} MB  {verdict}", flush=True)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
