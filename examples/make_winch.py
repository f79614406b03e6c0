"""Writes winch.3mf, the example that `make demo` builds. Sizes are in millimetres."""

from __future__ import annotations

from pathlib import Path

from manifold3d import Manifold
from three_mf import write_3mf

GAP = 0.2  # on each side of a joint
AXLE_HEIGHT = 50.0


def block(x: float, length: float, width: float, bottom: float, top: float) -> Manifold:
    return Manifold.cube((length, width, top - bottom)).translate((x - length / 2, -width / 2, bottom))


def shaft(radius: float, start: float, end: float, sides: int = 32) -> Manifold:
    """Along x, with a flat side down."""
    upright = Manifold.cylinder(end - start, radius, radius, sides).rotate((0, 0, 180 / sides))
    return upright.rotate((0, 90, 0)).translate((start, 0, AXLE_HEIGHT))


def winch() -> dict[str, Manifold]:
    base, bridge, cheeks = block(0, 130, 76, 0, 14), block(0, 116, 40, 84, 96), {}
    for name, x in (("cheek_left", -40), ("cheek_right", 40)):
        base -= block(x, 14 + 2 * GAP, 56 + 2 * GAP, 3, 15)
        bridge -= block(x, 14 + 2 * GAP, 28 + 2 * GAP, 83, 97)
        bearing = block(x, 16, 12 + 2 * GAP, AXLE_HEIGHT - 5.97, 101)
        cheeks[name] = block(x, 14, 56, 3, 84) + block(x, 14, 28, 84, 100) - bearing
    square = block(60, 16, 8, AXLE_HEIGHT - 4, AXLE_HEIGHT + 4)
    tip = block(71.5, 1, 5, AXLE_HEIGHT - 2.5, AXLE_HEIGHT + 2.5)  # leads the handwheel on
    axle = shaft(6, -52, 52) + Manifold.batch_hull([square, tip])
    drum = axle + shaft(15, -26, 26) + shaft(22, -32, -26) + shaft(22, 26, 32)
    socket = block(60, 18, 8 + 3 * GAP, AXLE_HEIGHT - 4 - 2 * GAP, AXLE_HEIGHT + 4 + GAP)
    handwheel = shaft(20, 52, 68, sides=8) - socket
    return {"base": base, **cheeks, "drum": drum, "bridge": bridge, "handwheel": handwheel}


if __name__ == "__main__":
    write_3mf(winch(), Path(__file__).with_name("winch.3mf"))
