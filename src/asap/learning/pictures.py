"""The start and the goal of a planar insertion, as two small images."""

from __future__ import annotations

from functools import cache

import numpy as np
from PIL import Image, ImageDraw

from asap.core.arrays import Array
from asap.geometry.outlines import Outlines, signed_area
from asap.paths.separations import Separation

SIDE = 64  # pixels
_OVERSAMPLING, _FIXED, _MOVING = 2, 110, 255


class Painter:
    def __init__(self, outlines: Outlines) -> None:
        self._plane = outlines.plane
        self._loops = cache(lambda part: sorted(outlines.loops([part], 0.0), key=signed_area, reverse=True))

    def pictures(self, way: Separation) -> Array:
        """Both in one frame, turned so that the moving side comes straight down."""
        ((moving, line),) = way.moves
        x, y = self._plane @ line.direction
        turn = np.array([[y, -x], [-x, -y]])
        goal = [(loop @ turn, part in moving) for part in sorted(way.parts) for loop in self._loops(part)]
        goal.sort(key=lambda each: -abs(signed_area(each[0])))  # so that a part in a hole is drawn after the hole
        start = [(loop - [0, line.length * moves], moves) for loop, moves in goal]
        points = np.vstack([loop for loop, _ in start + goal])
        middle, size = (points.min(axis=0) + points.max(axis=0)) / 2, SIDE * _OVERSAMPLING
        scale, images = 0.97 * size / np.ptp(points, axis=0).max(), []
        for loops in (start, goal):
            pen = ImageDraw.Draw(image := Image.new("L", (size, size)))
            for loop, moves in loops:
                is_hole = signed_area(loop) > 0  # the image's y runs down
                corners = (loop - middle) * scale + size / 2
                pen.polygon(corners.ravel().tolist(), fill=0 if is_hole else _MOVING if moves else _FIXED)
            images.append(np.asarray(image.reduce(_OVERSAMPLING)))
        return np.array(images)
