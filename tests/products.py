"""Small products with known answers. Sizes are in millimetres."""

import numpy as np
from manifold3d import CrossSection, Manifold

from asap import Assembly, Part
from asap.core.transforms import apply, from_pose, rotation, translation


def box(low, high):
    return Manifold.cube(np.subtract(high, low).tolist()).translate(low)


def post(radius, bottom, top, sides=32, at=(0, 0)):
    return Manifold.cylinder(top - bottom, radius, radius, sides).translate((*at, bottom))


def assemble(solids, transform=None):
    parts = []
    for name, solid in solids.items():
        mesh = solid.to_mesh64()
        vertices = np.array(mesh.vert_properties[:, :3]) / 1e3
        vertices = vertices if transform is None else apply(transform, vertices)
        parts.append(Part(name, vertices, np.array(mesh.tri_verts, dtype=np.int64)))
    return Assembly(tuple(parts))


def anywhere(seed):
    rng = np.random.default_rng(seed)
    return from_pose([*rng.uniform(-1, 1, 3), *rng.normal(size=4)])


def anywhere_upright(seed):
    rng = np.random.default_rng(seed)
    return translation(rng.uniform(-1, 1, 3)) @ rotation((0, 0, 1), rng.uniform(0, 6.28))


def write_folder(solids, folder):
    folder.mkdir()
    for part in assemble(solids).parts:
        lines = [f"v {x} {y} {z}" for x, y, z in part.vertices * 1e3] + [f"f {a} {b} {c}" for a, b, c in part.faces + 1]
        (folder / f"{part.name}.obj").write_text("\n".join(lines))
    return folder


def jar():
    """A block in a cup, under a lid: only one order works with the cup upright."""
    return {
        "cup": box((-30, -30, 0), (30, 30, 24)) - box((-24, -24, 4), (24, 24, 25)),
        "block": box((-8, -8, 4), (8, 8, 20)),
        "lid": box((-30, -30, 24), (30, 30, 36)) + box((-23.6, -23.6, 21), (23.6, 23.6, 24)),
    }


def rings():
    ring = post(20, -3, 3) - post(13, -4, 4)
    return {"first": ring, "second": ring.rotate((90, 0, 0)).translate((20, 0, 0))}


def seesaw():
    """The beam tips without the ballast, once the weight is on."""
    return {
        "pier": box((0, 0, 0), (60, 30, 30)),
        "beam": box((0, 0, 30), (100, 30, 33)),
        "ballast": box((0, 2, 33), (26, 28, 59)),
        "weight": box((76, 3, 33), (100, 27, 57)),
    }


def leaning_pair():
    """Neither board stands upright without the other."""
    board = Manifold.hull_points(
        [(x, y, z) for x, z in ((0, 70), (10, 70), (0, 56), (30, 0), (40, 0)) for y in (0, 40)]
    )
    return {"left": board.mirror((1, 0, 0)), "right": board}


def capped_pair():
    """The cap stays on only when the boards are upright, and one board alone stands only on its side."""
    return {**leaning_pair(), "cap": box((-8, 12, 70), (8, 28, 82))}


def bolted_shelf(names=("bolt", "nut"), sides=32):
    """A nut hangs under a shelf, with no thread modelled."""
    frame = box((-30, -20, 0), (30, 20, 50)) - box((-22, -21, -1), (22, 21, 40)) - post(4.4, 39, 51)
    nut = post(7.5, 34, 40, sides) - post(4, 33, 41)
    return {"frame": frame, names[0]: post(4, 28, 50) + post(7.5, 50, 55, sides), names[1]: nut}


def threaded_pair(pitch=4.0, hand=1):
    """A nut three turns down a bolt with a round thread."""

    def thread(radius):
        return CrossSection.circle(radius, 20).translate((0.8, 0)).extrude(6 * pitch, 119, hand * 6 * 360)

    bolt = post(10, 0, 3 * pitch, 6) + thread(5).trim_by_plane((0, 0, 1), pitch)
    return {"bolt": bolt, "nut": post(10, 3 * pitch, 5 * pitch, 6) - thread(5.25)}


def twist_lock():
    """The key goes down a slot, and turns a quarter in the chamber under it."""
    body = (
        box((-20, -20, 0), (20, 20, 24))
        - post(12.4, 4, 10.3)
        - post(4.3, 5, 25)
        - box((-3.4, -12.4, 5), (3.4, 12.4, 25))
    )
    return {"body": body, "key": post(4, 4, 40) + box((-11.5, -3, 4), (11.5, 3, 10))}


def cranked_tunnel():
    """The slider goes down a shaft, and then along under a roof."""
    hollow = box((5, 5, 5), (45, 15, 15)) + box((35, 5, 5), (45, 15, 31))
    return {"block": box((0, 0, 0), (50, 20, 30)) - hollow, "slider": box((5.2, 5.2, 5), (14.8, 14.8, 14.6))}


def ring_on_a_hook():
    """No straight moves or turn about one axis get the ring off the bent wire."""
    bend = CrossSection.circle(2, 12).translate((20, 0)).revolve(36, 200)
    wire = bend + Manifold.sphere(9, 16).translate((20, 0, 0))
    ring = CrossSection.square((3, 7)).translate((3, -3.5)).revolve(20).rotate((90, 0, 0)).translate((20, 0, 0))
    return {"hook": wire, "ring": ring.rotate((0, 0, 45))}


def boxed_pair():
    """The pin goes sideways into the block, and only then both go down into the tray."""
    pin = box((-14, -3, 12), (14, 3, 18))
    return {
        "tray": box((-26, -26, 0), (26, 26, 22)) - box((-15.3, -15.3, 4), (15.3, 15.3, 23)),
        "block": box((-15, -15, 4), (15, 15, 44)) - box((-14.2, -3.2, 12), (16, 3.2, 18.3)),
        "pin": pin,
    }


def polycubes(layers, side=25.0, gap=0.2):
    """Each layer is rows of letters, from the bottom up. Pieces have `gap` between their sides, and none underneath."""
    cells = {}
    for z, layer in enumerate(layers):
        for y, row in enumerate(layer.split()):
            for x, letter in enumerate(row):
                cells.setdefault(letter, set()).add((x, y, z))
    play = np.array([gap / 2, gap / 2, 0])

    def piece(own):
        bars = [(a, b) for a in own for b in own if a <= b and np.abs(np.subtract(a, b)).sum() <= 1]
        boxes = [box((np.multiply(a, side) + play).tolist(), (np.add(b, 1) * side - play).tolist()) for a, b in bars]
        return sum(boxes[1:], boxes[0])

    return {letter: piece(own) for letter, own in sorted(cells.items()) if letter != "."}


SOMA = ["TAV LAA LBB", "TAV TBV LBP", "TZZ ZZP LPP"]


def soma_cube():
    return polycubes(SOMA)


def overhang():
    """The post tips under the first weight, until the second balances it."""
    return {
        "post": box((-10, -15, 0), (10, 15, 70)) + box((-60, -15, 62), (60, 15, 70)),
        "left": box((-60, -15, 70), (-30, 15, 110)),
        "right": box((30, -15, 70), (60, 15, 110)),
    }


def pointed_pin():
    """The pin stands on neither end, and lying down it offers no grasp from above its head."""
    pin = Manifold.batch_hull([box((-4, -4, 12), (4, 4, 50)), post(0.2, 8, 54, at=(1.5, 0))])
    return {"block": box((-60, -60, 0), (60, 60, 44)) - box((-4.5, -4.5, 8), (4.5, 4.5, 45)), "pin": pin}


def shut_in_pin():
    """The pin lies loose in the block, and the two go into the tray together."""
    pocket = box((-15.3, -15.3, 4), (15.3, 15.3, 33)) + box((0, -5.3, 19.7), (34.3, 5.3, 33))
    return {
        "tray": box((-26, -26, 0), (46, 26, 32)) - pocket,  # it shuts the pin in
        "block": box((-15, -15, 4), (15, 15, 54)) - box((-14.2, -5.3, 20), (16, 5.3, 30.3)),
        "pin": box((-14, -5, 20), (34, 5, 30)),
    }
