"""Bolted brackets, shafts with gears, and housings with lids."""

from __future__ import annotations

import math
from itertools import count

import numpy as np
from numpy.random import Generator

from asap.generator.shapes import PLAY, Kit, Point, along_x, block, box, fasten, gear, ring, rod, screw


def bracket(kit: Kit, rng: Generator) -> None:
    """Angles and stacks of plates, screwed to a base. Further plates are bolted to the angles."""
    radius, thick = rng.uniform(2, 3.5), rng.uniform(8, 12)
    pitch, columns = 17 * radius, math.ceil(math.sqrt(kit.room / rng.uniform(3, 7)))
    base = kit.add("base", block((0, 0), pitch, pitch, 0, thick))
    for number in count():
        if not kit.room:
            return
        at = (number % columns * pitch, number // columns * pitch)
        kit.grow(base, box((-pitch / 2, -pitch / 2, 0), (at[0] + pitch / 2, at[1] + pitch / 2, thick)))
        (_angle if rng.random() < 0.6 else _clamped_plates)(kit, rng, at, radius, thick, base)


def _angle(kit: Kit, rng: Generator, at: Point, radius: float, floor: float, base: str) -> None:
    (x, y), wall, height = at, radius * rng.uniform(1, 1.6), radius * rng.uniform(10, 15)
    foot = box((x - wall, y - 5 * radius, floor), (x + 6 * radius, y + 5 * radius, floor + wall))
    angle = kit.add("angle", foot + box((x - wall, y - 5 * radius, floor), (x, y + 5 * radius, floor + height)))
    for side in [(0.0,), (-2.5, 2.5)][rng.integers(2)]:
        if kit.room:
            fasten(kit, rng, (x + 3.4 * radius, y + side * radius), radius, floor + wall, [angle, base])
    if kit.room < 3 or rng.random() < 0.3:
        return
    back, level, centre = x - 2 * wall, floor + height - 3 * radius, (0.0, 0.0)
    bottom = floor if rng.random() < 0.6 else level - 3 * radius  # it stands on the base, or hangs on its bolt
    plate = kit.add("plate", box((back, y - 4 * radius, bottom), (x - wall, y + 4 * radius, level + 5 * radius)))
    for name in (angle, plate):
        kit.cut(name, along_x(rod(centre, 1.1 * radius, back - 1, x + 1), y, level))
    kit.add("bolt", along_x(screw(centre, radius, back - 2 * radius, x, True), y, level))
    kit.add("nut", along_x(ring(centre, radius, 1.8 * radius, back - 1.5 * radius, back, 6), y, level))


def _clamped_plates(kit: Kit, rng: Generator, at: Point, radius: float, floor: float, base: str) -> None:
    plates: list[str] = []
    for _ in range(min(int(rng.integers(1, 4)), max(kit.room - 1, 1))):
        width, depth, thick = radius * rng.uniform((10, 5, 1), (14, 14, 3))
        plates.append(kit.add("plate", block(at, width, depth, floor, floor + thick)))
        floor += thick
    for side in (-2.7, 2.7)[: kit.room]:
        if kit.room:
            fasten(kit, rng, (at[0] + side * radius, at[1]), radius, floor, [*plates, base])


def shaft(kit: Kit, rng: Generator) -> None:
    """Upright shafts whose gears overlap each other's, or level shafts in pillow blocks."""
    (_gear_train if kit.room < 6 or rng.random() < 0.6 else _line_shafts)(kit, rng)


def _gear_train(kit: Kit, rng: Generator) -> None:
    radius, pitch, floor, layer = rng.uniform((3, 26, 9, 5), (4.5, 36, 14, 8))
    shafts, has_cover = max(1, round(kit.room / rng.uniform(5, 9))), kit.room > 4 and rng.random() < 0.6
    places = [np.array([pitch * (k if k < 4 else 7 - k if k < 8 else k - 8), pitch * (k // 4)]) for k in range(shafts)]
    low, high = np.min(places, axis=0) - 0.8 * pitch, np.max(places, axis=0) + 0.8 * pitch
    base = kit.add("base", box((*low, 0), (*high, floor)))
    wheels = kit.room - shafts - has_cover
    top = floor + layer * math.ceil(wheels / shafts)
    for at in places:
        kit.cut(base, rod(at, radius + PLAY / 2, 2, floor + 1))
        kit.add("shaft", rod(at, radius, 2, top + 6))
    for number in range(wheels):
        level, column = divmod(number, shafts)
        at, bottom = places[column], floor + level * layer
        if (level + column) % 2 == 0 and rng.random() < 0.8:  # so that its neighbours have spacers at this level
            size = min(pitch * rng.uniform(0.5, 0.69), pitch - 2 * radius)
            kit.add("gear", gear(at, radius + PLAY, size, int(rng.integers(7, 13)), bottom, bottom + layer))
        else:
            kit.add("spacer", ring(at, radius + PLAY, 1.8 * radius, bottom, bottom + layer))
    if has_cover:
        for x in (low[0], high[0] - 0.08 * pitch):
            kit.grow(base, box((x, low[1], 0), (x + 0.08 * pitch, high[1], top + 1)))
        cover = kit.add("cover", box((*low, top + 1), (*high, top + 5)))
        for at in places:
            kit.cut(cover, rod(at, radius + PLAY, top, top + 7))


def _line_shafts(kit: Kit, rng: Generator) -> None:
    """Each wheel's rim lies in a cradle, so that it stays when the shaft is drawn out."""
    radius, floor, length, centre = *rng.uniform((3, 8, 70), (5, 11, 110)), (0.0, 0.0)
    level, pitch = floor + 4 * radius, 11 * radius
    base = kit.add("base", box((-10, -pitch / 2, 0), (length + 10, pitch / 2, floor)))
    for y in count(0.0, pitch):
        kit.grow(base, box((-10, -pitch / 2, 0), (length + 10, y + pitch / 2, floor)))
        bore = along_x(rod(centre, radius + PLAY / 2, -20, length + 20), y, level)
        pillows = [
            kit.add("pillow", block((x, y), 12, 10 * radius, floor, level + 2 * radius) - bore)
            for x in (0, length)[: kit.room]
        ]
        if kit.room:
            kit.add("shaft", along_x(rod(centre, radius, -9, length + 9), y, level))
        wheels = min(kit.room, int(rng.integers(1, 6)))
        for start in 7 + (length - 14) * np.arange(wheels) / max(wheels, 1):
            end, size = start + (length - 14) / wheels * rng.uniform(0.5, 0.95), radius * rng.uniform(2, 3.7)
            toothed = gear(centre, radius + PLAY, size, 10, start, end)
            wheel = toothed if size > 2.8 * radius else ring(centre, radius + PLAY, size, start, end)
            kit.add("gear" if wheel is toothed else "spacer", along_x(wheel, y, level))
            cradle = box((start, y - 0.8 * size, 0), (end, y + 0.8 * size, level - 0.4 * size))
            kit.grow(base, cradle - along_x(rod(centre, 1.005 * size, start - 1, end + 1, 32), y, level))
        for pillow, x in zip(pillows, (0, length)):
            for side in (-3.4, 3.4):
                if kit.room and rng.random() < 0.7:
                    fasten(kit, rng, (x, y + side * radius), 2.0, level + 2 * radius, [pillow, base])
        if not kit.room:
            return


def housing(kit: Kit, rng: Generator) -> None:
    """Pockets full of parts, under a lid that is screwed on, rests on top, or slides in."""
    cell, wall, height = rng.uniform((24, 8, 26), (38, 11, 48))
    style = rng.choice(["screwed", "loose", "sliding"], p=[0.55, 0.2, 0.25])
    screws = min(int(rng.choice([2, 4, 8])), (kit.room - 2) // 2) * (style == "screwed")
    plugs = int(rng.integers(0, 1 + (kit.room - screws) // 8))
    contents = kit.room - 2 - screws - plugs
    columns = math.ceil(math.sqrt(contents / 3))
    rows = math.ceil(contents / 3 / columns)
    width, depth = columns * cell, rows * cell
    case = kit.add("case", box((-wall, -wall, 0), (width + wall, depth + wall, height)))
    kit.cut(case, box((0, 0, height - 8), (width, depth, height + 1)))
    for number, share in enumerate(np.array_split(np.arange(contents), columns * rows)):
        at = ((number % columns + 0.5) * cell, (number // columns + 0.5) * cell)
        kit.cut(case, block(at, cell - 3, cell - 3, 4, height))
        _fill_pocket(kit, rng, at, cell - 3, 4, height - 8, len(share))
    for y in depth * (np.arange(plugs) + 0.5) / max(plugs, 1):
        kit.cut(case, along_x(rod((0, 0), 2.1, width + 1, width + wall + 1), y, height / 3))
        kit.add("plug", along_x(screw((0, 0), 2, width + 1.5, width + wall, False), y, height / 3))
    if style == "sliding":
        kit.cut(case, box((-wall - 1, -3, height - 7), (width + 3, depth + 3, height - 3)))
        kit.add("lid", box((-wall, PLAY - 3, height - 7), (width + 3, depth + 3 - PLAY, height - 3 - PLAY)))
        return
    lip = box((PLAY, PLAY, height - 3), (width - PLAY, depth - PLAY, height))
    lid = kit.add("lid", box((-wall, -wall, height), (width + wall, depth + wall, height + 4)) + lip)
    for u, v in [(0, 0), (1, 1), (0, 1), (1, 0), (0.5, 0), (0.5, 1), (0, 0.5), (1, 0.5)][: kit.room]:
        if kit.room:
            fasten(kit, rng, (u * (width + wall) - wall / 2, v * (depth + wall) - wall / 2), 2, height + 4, [lid, case])


def _fill_pocket(kit: Kit, rng: Generator, at: Point, side: float, bottom: float, top: float, parts: int) -> None:
    """Layers, some of which are cups that hold the rest."""
    for left in range(parts, 0, -1):
        thick, width = (top - bottom) / left * rng.uniform(0.6, 1), side * rng.uniform(0.7, 0.97)
        if left > 1 and rng.random() < 0.3:
            kit.add("cup", block(at, width, width, bottom, top) - block(at, width - 4, width - 4, bottom + 2, top + 1))
            side, bottom = width - 4, bottom + 2
            continue
        layers = {
            "block": block(at, width, side * rng.uniform(0.6, 0.97), bottom, bottom + thick),
            "disc": rod(at, width / 2, bottom, bottom + thick),
            "bush": ring(at, width / 6, width / 2, bottom, bottom + thick),
        }
        kind = str(rng.choice(list(layers)))
        kit.add(kind, layers[kind])
        bottom += thick
