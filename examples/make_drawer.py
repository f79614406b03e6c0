"""Writes drawer.3mf: a drawer that ends flush in its case, so it has to be pushed home. Sizes are in millimetres."""

from __future__ import annotations

from pathlib import Path

from manifold3d import Manifold
from three_mf import write_3mf

GAP = 0.5  # beside and above the drawer


def box(low: tuple[float, float, float], high: tuple[float, float, float]) -> Manifold:
    return Manifold.cube([b - a for a, b in zip(low, high)]).translate(low)


def drawer() -> dict[str, Manifold]:
    case = box((0, -35, 0), (80, 35, 70)) - box((10, -20 - GAP, 35), (81, 20 + GAP, 60 + GAP))
    return {"case": case, "drawer": box((10 + GAP, -20, 35), (80, 20, 60)) - box((16, -15, 40), (70, 15, 61))}


if __name__ == "__main__":
    write_3mf(drawer(), Path(__file__).with_name("drawer.3mf"))
