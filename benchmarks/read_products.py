"""Read every product of an index, and compare its parts and size with what the index gives.

    python benchmarks/read_products.py products/INDEX.tsv

The index has the columns name, input (a path beside the index), flags (`--units U` or nothing), parts and longest_mm.
"""

import csv
import sys
import time
from pathlib import Path

from asap.formats.cad import read_assembly


def main(index):
    with index.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    agreeing = 0
    for row in rows:
        started = time.process_time()
        assembly = read_assembly(index.parent / row["input"], row["flags"].partition("--units ")[2] or None)
        error = assembly.size.max() * 1e3 / float(row["longest_mm"]) - 1
        agrees = len(assembly.parts) == int(row["parts"]) and abs(error) < 1e-3
        agreeing += agrees
        triangles = sum(len(part.faces) for part in assembly.parts)
        print(
            f"{'ok' if agrees else 'DIFFERS':7} {row['name']:26} {len(assembly.parts):3} of {row['parts']:>3} parts,"
            f" {triangles:7} triangles, size {error:+.3%}, {time.process_time() - started:.2f} CPU s"
        )
        print(*(f"          {warning}\n" for warning in assembly.warnings), sep="", end="")
    print(f"{agreeing} of {len(rows)} agree.")
    return agreeing != len(rows)


if __name__ == "__main__":
    sys.exit(int(main(Path(sys.argv[1]))))
