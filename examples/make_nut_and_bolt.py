"""Writes nut_and_bolt.3mf: a bolt with a printable round thread, its nut, and a base. Sizes are in millimetres."""

from __future__ import annotations

import math
from pathlib import Path

from manifold3d import CrossSection, Manifold
from three_mf import write_3mf

GAP = 0.3  # on each side of a joint
RADIUS, THREAD_DEPTH, PITCH = 9.0, 2.0, 5.0


def thread(radius: float, top: float) -> Manifold:
    """An off-centre circle, twisted up the z axis."""
    section = CrossSection.circle(radius, 32).translate((THREAD_DEPTH / 2, 0))
    return section.extrude(top, round(32 * top / PITCH) - 1, 360 * top / PITCH)


def hexagon(across_flats: float, bottom: float, top: float) -> Manifold:
    radius = across_flats / math.sqrt(3)
    return Manifold.cylinder(top - bottom, radius, radius, 6).translate((0, 0, bottom))


def nut_and_bolt() -> dict[str, Manifold]:
    base = Manifold.cube((70, 70, 14)).translate((-35, -35, 0)) - hexagon(32 + 2 * GAP, 4, 15)
    bolt = hexagon(32, 4, 24) + thread(RADIUS, 40).trim_by_plane((0, 0, 1), 20)
    return {"base": base, "bolt": bolt, "nut": hexagon(32, 24, 38) - thread(RADIUS + GAP, 40)}


if __name__ == "__main__":
    write_3mf(nut_and_bolt(), Path(__file__).with_name("nut_and_bolt.3mf"))
