"""Screws, nuts and bearings, in millimetres. A screw's head rests on z = 0, and its shank points down."""

from manifold3d import CrossSection, Manifold
from products import box, post

CORNERS = 2 / 3**0.5  # a hexagon's width over its corners, for a width of 1 over its flats


def hexagon(flats, bottom, top):
    return post(flats * CORNERS / 2, bottom, top, 6)


def ring(bore, width, bottom, top):
    return post(width / 2, bottom, top, 48) - post(bore / 2, bottom - 1, top + 1, 48)


def recess(drive, size, top):
    low, high = top - 0.5 * size, top + 1
    slot = box((-0.55 * size, -0.1 * size, low), (0.55 * size, 0.1 * size, high))
    lobes = Manifold.batch_hull([post(0.3 * size, low, high)])
    for turn in range(0, 360, 60):
        lobes += post(0.11 * size, low, high, 12, at=(0.33 * size, 0)).rotate((0, 0, turn))
    shapes = {
        "hex socket": hexagon(0.7 * size, low, high),
        "slot": slot.scale((3, 1, 1)),
        "cross": slot + slot.rotate((0, 0, 90)),
        "torx": lobes,
    }
    return shapes.get(drive, Manifold())


def screw(size=5, length=16, head="cap", drive="hex socket", width=8.5, shank=None):
    stem = post((shank or size) / 2, -length, 0)
    if head == "countersunk":
        rise = (width - size) / 2
        cone = Manifold.cylinder(rise, size / 2, width / 2, 32).translate((0, 0, -rise))
        return stem + cone - recess(drive, size, 0)
    dome = Manifold.sphere(1, 48).scale((width / 2, width / 2, 0.65 * size)) ^ box((-99, -99, 0), (99, 99, 0.55 * size))
    heads = {"cap": post(width / 2, 0, size), "hexagon": hexagon(width, 0, 0.7 * size), "button": dome}
    whole = stem + heads.get(head, Manifold())
    return whole - recess(drive, size, whole.bounding_box()[5])


def threaded_rod(size, pitch, length):
    lobe = CrossSection.circle(size / 2 - 0.3 * pitch, 24).translate((0.3 * pitch, 0))
    turns = length / pitch
    return lobe.extrude(length, int(12 * turns), 360 * turns).translate((0, 0, -length))


def nut(top, bore=5, flats=8, height=4):
    return hexagon(flats, top - height, top) - post(bore / 2, top - height - 1, top + 1)


def plate(top, bottom, hole, at=((0, 0),)):
    drilled = box((-30, -30, bottom), (30, 30, top))
    for place in at:
        drilled -= post(hole / 2, bottom - 1, top + 1, at=place)
    return drilled


def ball_bearing(name="piece"):
    """A 608, with seven balls in grooves and a shield."""
    groove = CrossSection.circle(2, 24).translate((7.5, 0)).revolve(48).translate((0, 0, 3.5))
    balls = [Manifold.sphere(1.98, 16).translate((7.5, 0, 3.5)).rotate((0, 0, k * 360 / 7)) for k in range(7)]
    pieces = [ring(17.6, 22, 0, 7) - groove, ring(8, 12.4, 0, 7) - groove, ring(12.6, 17.6, 6.4, 6.7), *balls]
    return {f"{name}_{k}": piece for k, piece in enumerate(pieces)}
