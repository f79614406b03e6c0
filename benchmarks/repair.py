"""`asap remove` against exhaustive search, on random products of nine interlocking pieces.

python benchmarks/repair.py [PRODUCTS]
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from test_repair import compared

from asap.search import repair


def main(products):
    repair._CLIMBING_WORK = 0  # the exhaustive search knows no bent paths
    agreeing, differing = Counter(), 0
    for seed in range(products):
        for found, fewest in compared(seed):
            if (count := found and len(found.taken_off)) == fewest:
                agreeing[fewest] += 1
            else:
                differing += 1
                print(f"product {seed}: {count} parts, and {fewest} by exhaustive search", flush=True)
    print(f"{agreeing.total()} agree and {differing} differ. By the number of parts: {dict(agreeing.most_common())}")
    return differing > 0


if __name__ == "__main__":
    sys.exit(int(main(int(sys.argv[1]) if sys.argv[1:] else 40)))
