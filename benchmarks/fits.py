"""Small products for the arm, each with one clearance on every side of its fits. Sizes are in millimetres."""

import numpy as np
from manifold3d import Manifold
from scipy.spatial.transform import Rotation

from asap import Assembly, Part
from asap.generator.shapes import along_x, block, box, ring, rod

MIDDLE = (0.0, 0.0)


def pegboard(rng, gap, sides):
    thick, parts = rng.uniform(14, 24), {}
    board = block(MIDDLE, 110, rng.uniform(36, 60), 0, thick)
    for number, x in enumerate((-36, 0, 36)):
        size, top, floor = rng.uniform(3, 8), thick + rng.uniform(14, 35), rng.uniform(2, 5)
        if rng.random() < 0.35:
            peg = block((x, 0), 2 * size, 1.5 * size, floor, top)
            board -= block((x, 0), 2 * size + 2 * gap, 1.5 * size + 2 * gap, floor, top)
        else:
            peg = rod((x, 0), size, floor, top, sides)
            board -= rod((x, 0), size + gap, floor, top, sides)
        parts[f"peg_{number}"] = peg + rod((x, 0), size + 3, thick, top, sides) if rng.random() < 0.3 else peg
    return {"board": board, **parts}


def ring_stack(rng, gap, sides):
    radius, level = rng.uniform(4, 9), rng.uniform(12, 20)
    parts = {"foot": block(MIDDLE, 60, 50, 0, level) - rod(MIDDLE, radius + gap, 3, 30, sides)}
    for number in range(rng.integers(2, 4)):
        top = level + rng.uniform(6, 14)
        parts[f"ring_{number}"] = ring(MIDDLE, radius + gap, radius + rng.uniform(5, 14), level, top, sides)
        level = top
    return {**parts, "post": rod(MIDDLE, radius, 3, level + 15, sides)}


def lidded_box(rng, gap, sides):
    width, depth, height, wall = rng.uniform((40, 30, 18, 3), (80, 60, 30, 6))
    case = block(MIDDLE, width + 2 * wall, depth + 2 * wall, 0, height) - block(MIDDLE, width, depth, wall, 50)
    lid = block(MIDDLE, width + 2 * wall, depth + 2 * wall, height, height + 6)
    lid += block(MIDDLE, width - 2 * gap, depth - 2 * gap, height - 4, height)
    radius = rng.uniform(4, 7)
    return {
        "case": case,
        "lid": lid - rod(MIDDLE, radius + gap, 0, 60, sides),
        "plunger": rod(MIDDLE, radius, wall, height + 25, sides),
    }


def clevis(rng, gap, sides):
    radius, half, cheek, level = rng.uniform((3, 5, 7, 28), (6, 9, 12, 40))
    bore = along_x(rod(MIDDLE, radius + gap, -50, 50, sides), 0, level)
    fork = block(MIDDLE, 70, 60, 0, 12) + block(MIDDLE, 2 * (half + cheek), 26, 0, level + 10)
    fork -= block(MIDDLE, 2 * (half + gap), 40, 12, 80)
    end = half + cheek
    pin = rod(MIDDLE, radius, -end - 3, end, sides) + rod(MIDDLE, radius + 3, end, end + 10, sides)
    link = block(MIDDLE, 2 * half, 22, 12, level + 30)
    return {"fork": fork - bore, "link": link - bore, "pin": along_x(pin, 0, level)}


def portal(rng, gap, sides):
    span, thick, height, floor = rng.uniform((25, 6, 35, 12), (45, 12, 60, 20))
    base, beam, parts = block(MIDDLE, 2 * span + 30, 50, 0, floor), block(MIDDLE, 2 * span + 30, 36, 0, 9), {}
    for name, x in (("left", -span), ("right", span)):
        parts[name] = block((x, 0), thick, 30, 3, height) + block((x, 0), thick, 14, 3, height + 9)
        base -= block((x, 0), thick + 2 * gap, 30 + 2 * gap, 3, 30)
        beam -= block((x, 0), thick + 2 * gap, 14 + 2 * gap, -1, 10)
    return {"base": base, "beam": beam.translate((0, 0, height)), **parts}


def pinned_plates(rng, gap, sides):
    radius, span, low, high = rng.uniform((2.5, 16, 10, 5), (5, 30, 16, 10))
    holes = rod((-span, 0), radius + gap, 2, 60, sides) + rod((span, 0), radius + gap, 2, 60, sides)
    pins = {f"pin_{k}": rod((x, 0), radius, 2, low + high + 12, sides) for k, x in enumerate((-span, span))}
    lower, upper = block(MIDDLE, 2 * span + 30, 50, 0, low), block(MIDDLE, 2 * span + 22, 34, low, low + high)
    return {"lower": lower - holes, "upper": upper - holes, **pins}


def slide(rng, gap, sides):
    half, length, floor = rng.uniform((9, 50, 14), (16, 80, 22))
    slot = box((-1, -half - gap, floor), (length - 8, half + gap, floor + 6 + gap))
    slot += box((-1, 4 - half - gap, floor), (length - 8, half - 4 + gap, 60))
    carriage = box((0, -half, floor), (length - 8, half, floor + 6))
    carriage += box((0, 4 - half, floor), (length - 8, half - 4, floor + 28))
    at, radius = (length / 2, 0), (half - 4) / 2
    return {
        "rail": box((0, -half - 14, 0), (length, half + 14, floor + 11)) - slot,
        "carriage": carriage - rod(at, radius + gap, floor + 8, 60, sides),
        "knob": rod(at, radius, floor + 8, floor + 48, sides),
    }


def axle(rng, gap, sides):
    radius, span, level = rng.uniform((3, 18, 30), (6, 30, 42))
    bore = along_x(rod(MIDDLE, radius + gap, -80, 80, sides), 0, level)
    frame = block(MIDDLE, 2 * span + 40, 56, 0, 10)
    frame += block((-span, 0), 10, 24, 0, level + 11) + block((span, 0), 10, 24, 0, level + 11)
    wheel = ring(MIDDLE, radius + gap, rng.uniform(11, 17), span + 6, span + 18, sides)
    shaft = rod(MIDDLE, radius, -span - 20, span + 22, sides)
    return {"frame": frame - bore, "axle": along_x(shaft, 0, level), "wheel": along_x(wheel, 0, level)}


FAMILIES = (pegboard, ring_stack, lidded_box, clevis, portal, pinned_plates, slide, axle)


def fitted_product(seed):
    """A name, and a product with a clearance of 0.05 to 1 mm. Every third one lies askew in its file."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    gap = round(0.05 * 20 ** rng.random(), 2)
    solids: dict[str, Manifold] = family(rng, gap, int(rng.choice([24, 32, 48, 64])))
    turn = Rotation.from_euler("z", rng.uniform(0, 6.28)) if seed % 3 else Rotation.from_quat(rng.normal(size=4))
    meshes = {name: solid.to_mesh64() for name, solid in solids.items()}
    parts = (Part(name, turn.apply(np.array(m.vert_properties)) / 1e3, m.tri_verts) for name, m in meshes.items())
    return f"{family.__name__}_{seed}_gap_{gap}", Assembly(tuple(parts))
