"""Writes soma_3.3mf, soma_4.3mf and soma_7.3mf: builds of Soma pieces. Sizes are in millimetres.

In the first two, V overhangs and falls until T weighs it down. The third is the whole cube.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from manifold3d import Manifold
from three_mf import write_3mf

SIDE, CHAMFER, GAP = 30.0, 1.5, 0.6  # the gap is between the sides of two pieces

# Layers from the bottom up, each as rows of letters.
BUILDS = {
    "soma_3": ["... LL. L.. L..", "... .VV ..V ...", "... .T. ... ...", ".T. .T. .T. ..."],
    "soma_4": [".Z. ZZ. Z.. ...", "... LL. L.. L..", "... .VV ..V ...", "... .T. ... ...", ".T. .T. .T. ..."],
    "soma_7": ["TAV TAV TZZ", "LAA TBV ZZP", "LBB LBP LPP"],
}


def pieces(layers: list[str]) -> dict[str, Manifold]:
    cells: dict[str, list[tuple[int, int, int]]] = {}
    for z, layer in enumerate(layers):
        for y, row in enumerate(layer.split()):
            for x, letter in enumerate(row):
                cells.setdefault(letter, []).append((x, y, z))
    return {letter: piece(own) for letter, own in sorted(cells.items()) if letter != "."}


def piece(cells: list[tuple[int, int, int]]) -> Manifold:
    play, whole = np.array([GAP / 2, GAP / 2, 0]), Manifold()
    for low, high in ((np.array(a), np.array(b)) for a in cells for b in cells if a < b):
        if np.abs(high - low).sum() == 1:
            whole += bar(low * SIDE + play, (high + 1) * SIDE - play)
    return whole


def bar(low: np.ndarray, high: np.ndarray) -> Manifold:
    insets = CHAMFER * (1 - np.eye(3))
    return Manifold.batch_hull([Manifold.cube(high - low - 2 * inset).translate(low + inset) for inset in insets])


if __name__ == "__main__":
    for name, build in BUILDS.items():
        write_3mf(pieces(build), Path(__file__).with_name(f"{name}.3mf"))
