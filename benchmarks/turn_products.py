"""Copy the products of an index that have a tag, each turned at random, so that no path lies along an axis.

    python benchmarks/turn_products.py products/INDEX.tsv TAG out/turned

The index is as for read_products.py, with a column of tags. The copies are in mm, and get an index of their own.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from asap.formats.cad import read_assembly


def write_turned(assembly, rotation, folder):
    """Returns the longest side of the copy, in mm."""
    folder.mkdir(parents=True, exist_ok=True)
    turned = [rotation.apply(np.array(part.vertices)) * 1e3 for part in assembly.parts]
    for number, (part, vertices) in enumerate(zip(assembly.parts, turned, strict=True)):
        trimesh.Trimesh(vertices, part.faces, process=False).export(folder / f"{number}.obj")
    return np.ptp(np.vstack(turned), axis=0).max()


def main(index, tag, out):
    with index.open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if tag in row["tags"].split()]
    for row, rotation in zip(rows, Rotation.random(len(rows), 0), strict=True):
        assembly = read_assembly(index.parent / row["input"], row["flags"].partition("--units ")[2] or None)
        longest = write_turned(assembly, rotation, out / row["name"])
        row.update(input=row["name"], flags="--units mm", longest_mm=f"{longest:.4g}")
    with (out / "INDEX.tsv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter="\t")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
