"""Writes gearbox.step, the second product of docs/tutorial.md. Sizes are in millimetres."""

import sys
from pathlib import Path

import numpy as np
from manifold3d import CrossSection, Manifold

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from formats.step_writer import StepWriter
from products import box, post

AXES, PINS = [(-18, 0), (18, 0)], [(-50, 0), (50, 0)]


def posts(radius, bottom, top, places):
    return sum((post(radius, bottom, top, 24, at) for at in places), Manifold())


def gear(at, turn):
    flanks = [(15.5, -0.28), (19.5, -0.1), (19.5, 0.1), (15.5, 0.28)]  # radius, and share of the pitch
    corners = [
        radius * np.exp(2j * np.pi * (tooth + turn + share) / 12) for tooth in range(12) for radius, share in flanks
    ]
    outline = CrossSection([[(corner.real, corner.imag) for corner in corners]])
    return outline.extrude(14).translate((*at, 16)) - posts(5.3, 0, 40, [at])


def gearbox():
    race = posts(7.5, 8, 16, AXES[:1]) + posts(9.5, 11, 13, AXES[:1])  # its rib keeps the bearing together
    groove = posts(7.7, 7, 17, AXES[:1]) + posts(9.7, 10.8, 13.2, AXES[:1])
    housing = box((-58, -36, 0), (58, 36, 20)) - box((-42, -30, 8), (42, 30, 21)) + posts(12, 8, 16, AXES[1:])
    return {
        "housing": housing - posts(5.3, 3, 17, AXES) - posts(2.8, 6, 21, PINS),
        "bearing_left_inner": race - posts(5.3, 0, 20, AXES[:1]),
        "bearing_left_outer": posts(12, 8, 16, AXES[:1]) - groove,
        "shaft_in": posts(5, 3, 50, AXES[:1]),
        "shaft_out": posts(5, 3, 50, AXES[1:]),
        "gear_in": gear(AXES[0], 0),
        "gear_out": gear(AXES[1], 0.5),
        "cover": box((-58, -36, 20), (58, 36, 38))
        - box((-42, -30, 19), (42, 30, 33))
        - posts(5.5, 30, 39, AXES)
        - posts(2.8, 19, 39, PINS),
        **{f"pin_{k}": posts(2.5, 8, 38, [at]) + posts(6, 38, 48, [at]) for k, at in enumerate(PINS, 1)},
        "label": box((-15, -36.5, 5), (15, -36, 15)),
    }


if __name__ == "__main__":
    step = StepWriter(protocol="AP242")
    for name, solid in gearbox().items():
        mesh = solid.to_mesh64()
        step.place(step.product(name, [step.tessellated(mesh.vert_properties[:, :3], mesh.tri_verts.astype(int))]))
    Path(__file__).with_name("gearbox.step").write_text(step.text())
