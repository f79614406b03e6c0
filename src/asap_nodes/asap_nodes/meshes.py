"""How parts look in Gazebo and RViz."""

from __future__ import annotations

import colorsys


def part_colour(index: int) -> tuple[float, float, float]:
    return colorsys.hsv_to_rgb((0.08 + 0.382 * index) % 1, 0.7, 0.95)
