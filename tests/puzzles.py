"""Planar puzzles. Sizes are in millimetres."""

import numpy as np
from manifold3d import CrossSection, JoinType
from products import polycubes


def cut_out(outlines, gap=0.4):
    sections = {name: CrossSection([np.array(points, float)]) for name, points in outlines.items()}
    return {name: section.offset(-gap / 2, JoinType.Miter).extrude(8) for name, section in sections.items()}


def tiles(rows):
    return {name: solid.scale((1, 1, 0.4)) for name, solid in polycubes([rows], 20.0, 0.4).items()}


def tangram():
    return cut_out(
        {
            "large": [(0, 0), (80, 0), (40, 40)],
            "left": [(0, 0), (40, 40), (0, 80)],
            "square": [(40, 40), (60, 20), (80, 40), (60, 60)],
            "small": [(80, 0), (80, 40), (60, 20)],
            "band": [(0, 80), (40, 40), (60, 60), (40, 80)],
            "corner": [(80, 40), (80, 80), (40, 80)],
        }
    )


def pinwheel():
    return tiles("AAAB DEEB DEEB DCCC")


def fork():
    """The tongue is a tight fit if it goes in last, and no fit at all if a jaw does."""
    return tiles("AAAA BTTT CCCC")


def clamp():
    """The jaws of C are one piece, so something has to go between them."""
    return tiles("CCCD CAAD CBBD CCCE")


def staircase():
    return tiles("AABBB ACCCB DDCEE DDEEE")


def wedges():
    """A wedge guides itself into its notch."""
    return cut_out(
        {
            "bed": [
                (0, 0),
                (90, 0),
                (90, 40),
                (75, 40),
                (75, 15),
                (55, 15),
                (55, 40),
                (45, 40),
                (25, 10),
                (5, 40),
                (0, 40),
            ],
            "wedge": [(25, 10), (45, 40), (5, 40)],
            "left_key": [(55, 15), (67, 15), (63, 40), (55, 40)],
            "right_key": [(67, 15), (75, 15), (75, 40), (63, 40)],
            "lid": [(0, 40), (90, 40), (90, 55), (0, 55)],
        }
    )


PUZZLES = (fork, pinwheel, clamp, staircase, wedges, tangram)
