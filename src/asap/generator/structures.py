"""Frames, stacks and cabinets."""

from __future__ import annotations

import math
from itertools import count, pairwise, product

import numpy as np
from numpy.random import Generator

from asap.generator.shapes import PLAY, Kit, along_x, block, box, ring, rod, screw


def frame(kit: Kit, rng: Generator) -> None:
    """Storeys of posts, whose tenons go through beams or decks and into the next posts."""
    side, span, thick = rng.uniform((12, 45, 4), (18, 80, 7))
    columns, rows = int(rng.integers(2, 3 + (kit.room > 14))), int(rng.integers(1, 2 + (kit.room > 6)))
    xs, ys, floor = span * np.arange(columns), rng.uniform(0.6, 1) * span * np.arange(rows), 10.0
    places = list(product(xs, ys))
    base = kit.add("base", box((-side, -2 * side, 0), (xs[-1] + side, ys[-1] + 2 * side, floor)))
    for at in places:
        kit.cut(base, block(at, side + PLAY, side + PLAY, 3, floor + 1))
    tenon, floor = side / 2, 3.0
    for storey in count():
        top = floor + rng.uniform(25, 50)
        for at in places[: kit.room]:
            post = block(at, side, side, floor, top) + block(at, tenon, tenon, top, top + thick + 6)
            socket = block(at, tenon + PLAY, tenon + PLAY, floor - 1, floor + 7)
            name = kit.add("post", post - socket if storey else post)
            if kit.room > len(places) and rng.random() < 0.15:
                kit.cut(name, along_x(rod((0, 0), 2.1, at[0] - side, at[0] + side), at[1], top - 8))
                kit.add("peg", along_x(screw((0, 0), 2, at[0] - side, at[0] + side / 2, False), at[1], top - 8))
        layouts = [[(0, 0, xs[-1], ys[-1])], [(0, y, xs[-1], y) for y in ys], [(x, 0, x, ys[-1]) for x in xs]]
        for x0, y0, x1, y1 in layouts[rng.integers(2 + (rows > 1))][: kit.room]:
            beam = kit.add(
                "beam", box((x0 - side / 2, y0 - side / 2, top), (x1 + side / 2, y1 + side / 2, top + thick))
            )
            for at in places:
                kit.cut(beam, block(at, tenon + PLAY, tenon + PLAY, top - 1, top + thick + 1))
        if not kit.room:
            return
        floor = top + thick


def stack(kit: Kit, rng: Generator) -> None:
    """Loose parts on each other: crossed sticks, a bonded wall, or piles."""
    (_crossed_sticks, _wall, _piles)[rng.integers(3)](kit, rng)


def _crossed_sticks(kit: Kit, rng: Generator) -> None:
    slots, width, floor = int(rng.integers(3, 6)), rng.uniform(14, 22), 0.0
    for level in count():
        top = floor + rng.uniform(7, 14)
        for slot in [0, slots - 1, *(k for k in range(1, slots - 1) if rng.random() < 0.7)][: kit.room]:
            stick = block((0, (slot - (slots - 1) / 2) * width), slots * width, width - 1, floor, top)
            kit.add("stick", stick.rotate((0, 0, 90 * (level % 2))))
        if not kit.room:
            return
        floor = top


def _wall(kit: Kit, rng: Generator) -> None:
    length, depth, height = rng.uniform((30, 14, 10), (50, 30, 18))
    across, is_gable = math.ceil(math.sqrt(2 * kit.room) * rng.uniform(0.6, 1)), rng.random() < 0.4
    for level in count():
        inset = min(level, across - 1) if is_gable else level % 2
        for k in range(min(across - inset, kit.room)):
            at = ((k + inset / 2) * length, rng.uniform(-0.05, 0.05) * depth)
            kit.add("brick", block(at, length - 1, depth, level * height, (level + 1) * height))
        if not kit.room:
            return


def _piles(kit: Kit, rng: Generator) -> None:
    piles = math.ceil(kit.room / rng.uniform(4, 9))
    columns, pitch = math.ceil(math.sqrt(piles)), 56.0
    corner = ((columns - 0.5) * pitch, (math.ceil(piles / columns) - 0.5) * pitch, 5)
    kit.add("tray", box((-pitch / 2, -pitch / 2, 0), corner))
    for number, share in enumerate(np.array_split(np.arange(kit.room), piles)):
        floor = 5.0
        for _ in share:
            at = pitch * np.array(divmod(number, columns))[::-1] + rng.uniform(-3, 3, 2)
            width, depth, thick = rng.uniform((24, 24, 3), (46, 46, 14))
            layers = (block(at, width, depth, floor, floor + thick), ring(at, 4, width / 2, floor, floor + thick))
            kit.add("layer", layers[rng.integers(2)])
            floor += thick


def cabinet(kit: Kit, rng: Generator) -> None:
    """Panels in grooves, shelves that slide in from the front, and drawers with something in them."""
    width, depth, storey, thick = rng.uniform((50, 45, 22, 6), (80, 70, 32, 9))
    bays = 1 + kit.room // 18
    levels = math.ceil(max(kit.room - bays - 3, 1) / bays / 2) + 1
    xs, top = width * np.arange(bays + 1), 10 + storey * levels
    plinth = kit.add("plinth", box((-10, -5, 0), (xs[-1] + 10, depth + 5, 10)))
    sides = [kit.add("side", box((x - thick / 2, 0, 3), (x + thick / 2, depth, top + 3))) for x in xs]
    grooved = [plinth]
    if kit.room:
        grooved.append(kit.add("top", box((-10, -5, top), (xs[-1] + 10, depth + 5, top + 7))))
    for name, x in product(grooved, xs):
        kit.cut(name, block((x, depth / 2), thick + PLAY, depth + PLAY, 3, top + 3))
    for level, (left, right) in product(range(levels), pairwise(range(bays + 1))):
        floor, start, end = 10 + level * storey, xs[left] + thick / 2, xs[right] - thick / 2
        if level and kit.room:
            kit.add("shelf", box((start - 2 + PLAY, 0, floor - 3), (end + 2 - PLAY, depth - 4, floor)))
            for side in (sides[left], sides[right]):
                kit.cut(side, box((start - 2, -1, floor - 3), (end + 2, depth - 4, floor + PLAY)))
        if kit.room:
            hollow = box((start + 3, 2, floor + 2), (end - 3, depth - 8, top))
            kit.add("drawer", box((start + 1, 0, floor), (end - 1, depth - 6, floor + storey - 5)) - hollow)
        if kit.room and rng.random() < 0.4:
            kit.add("tin", rod(((start + end) / 2, depth / 2), rng.uniform(6, 12), floor + 2, floor + storey - 8))
