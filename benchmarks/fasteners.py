"""How many labelled screws and nuts are recognised, with the parts' names and without.

    fasteners.py INDEX.tsv LABELS.tsv [--list]

INDEX.tsv has the columns `name` and `input`. LABELS.tsv has a row for each shape of fastener in a product:
`product`, `kind`, `length_mm`, `diameter_mm` and `count`. A label's kind is `screw`, or else a kind of nut.
"""

from __future__ import annotations

import argparse
import csv
import time
from collections import Counter
from pathlib import Path

import numpy as np

import asap
from asap.recognition.fastening import Fastening

FAMILIES = {"screw": "screw", "nut": "nut", "insert": "nut"}


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def sizes_of(part: asap.Part) -> list[tuple[float, float]]:
    """Its length and diameter in mm, about each axis that a label may have been measured on."""
    a, b, c = part.vertices[part.faces.T]
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1)
    centre = areas @ (a + b + c) / (3 * areas.sum())
    spreads = [(v.T * areas) @ v for v in (normals / areas[:, None], (a + b + c) / 3 - centre)]
    spokes = (part.vertices - centre) * 1e3
    axes = [axis for spread in spreads for axis in np.linalg.eigh(spread)[1].T]
    return [(np.ptp(spokes @ axis), 2 * np.linalg.norm(np.cross(spokes, axis), axis=1).max()) for axis in axes]


def family_of(part: asap.Part, labels: list[dict[str, str]]) -> str | None:
    for label in labels:
        wanted = float(label["length_mm"]), float(label["diameter_mm"])
        if any(np.allclose(size, wanted, rtol=0.02) for size in sizes_of(part)):
            return "screw" if label["kind"] == "screw" else "nut"
    return None


def score(assembly: asap.Assembly, truth: list[str | None], names: list[str], listing: bool) -> Counter[str]:
    start = time.process_time()
    found = Fastening(assembly).fasteners
    counts = Counter(milliseconds=round(1e3 * (time.process_time() - start)))
    for number, family in enumerate(truth):
        own = FAMILIES.get(found[number].kind) if number in found else None
        counts["found"] += own == family is not None
        counts["false"] += own not in (family, None)
        if listing and own != family:
            print(f"    {names[number]}: labelled {family}, read as {found.get(number)}")
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("index", type=Path)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--list", action="store_true", help="name each part that is read wrongly")
    arguments = parser.parse_args()
    labels, totals = rows_of(arguments.labels), {"named": Counter[str](), "numbered": Counter[str]()}
    for row in rows_of(arguments.index):
        if own := [label for label in labels if label["product"] == row["name"]]:
            assembly = asap.read_assembly(arguments.index.parent / row["input"])
            truth = [family_of(part, own) for part in assembly.parts]
            numbered = tuple(asap.Part(str(k), part.vertices, part.faces) for k, part in enumerate(assembly.parts))
            for title, product in (("named", assembly), ("numbered", asap.Assembly(numbered))):
                counts = score(product, truth, assembly.names, arguments.list)
                counts["labelled"] = sum(int(label["count"]) for label in own)
                totals[title].update(counts)
                print(f"{row['name']:24}{title:10}{dict(counts)}")
    for title, counts in totals.items():
        print(f"{title}: {counts['found']} of {counts['labelled']} found, {counts['false']} false")


if __name__ == "__main__":
    main()
