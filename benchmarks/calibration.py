"""How far off a calibration is, when each coordinate of each touched point has 0.3 mm of Gaussian noise.

python benchmarks/calibration.py [TRIALS]
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from test_calibration import CELL, CORNERS, MAT, TABLE, touches, worst

from asap.cell_setup.calibration import calibrate
from asap.core.errors import InputError

NOISE, GOAL = 3e-4, 5e-4
# A rigid motion's error over a rectangle is greatest at a corner.
OVER_TABLE = np.array([(x, y, z) for x in (-0.075, 0.075) for y in (-0.075, 0.075) for z in (0, 0.1)])


def main(trials):
    errors = []
    for seed in range(trials):
        try:
            found = calibrate(CELL, touches(NOISE, seed)).calibration
        except InputError as error:
            print(f"{seed}: refused: {error}")
            continue
        errors.append((worst(found.placemat, MAT, CORNERS), worst(found.table, TABLE, OVER_TABLE)))
    for name, values in zip(("across the placemat", "over a 150 x 150 x 100 mm product"), np.transpose(errors)):
        median, high, most = 1e3 * np.percentile(values, (50, 99, 100))
        print(f"{name}: median {median:.2f} mm, 99th percentile {high:.2f}, most {most:.2f};", end=" ")
        print(f"{(values < GOAL).sum()} of {trials} within {GOAL * 1e3:g} mm")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)
