"""The one motion that a rail, a curved slot or a coarse thread leaves free, read from the contacts."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.geometry.scene import Parts, Scene

_GUIDED = 0.15  # the most that a guide resists its free motion, against the next freest
_FEWEST_CONTACTS = 12


def guided_twists(scene: Scene, moving: Parts, fixed: Parts, centre: Array) -> list[Array]:
    """Both ways along it, each as the velocity of `centre` and the spin. Empty unless there is just one such motion."""
    found = [scene.contacts(part, other) for part in sorted(moving) for other in sorted(scene.neighbours[part] & fixed)]
    if sum(map(len, found)) < _FEWEST_CONTACTS:
        return []
    points, normals = np.vstack([each.points for each in found]), np.vstack([each.normals for each in found])
    gaps = np.concatenate([each.gaps for each in found]).clip(0)
    middle = points.mean(axis=0)
    reach = float(np.linalg.norm(points - middle, axis=1).mean())
    wrenches = np.hstack([normals, np.cross(points - middle, normals) / reach])
    for widest in np.quantile(gaps, [0.5, 0.75, 1.0]) + scene.tolerance:  # a guide's far wall may have some play
        close = wrenches[gaps <= widest]
        resistances, motions = np.linalg.eigh(close.T @ close)
        if _GUIDED * resistances[1] > max(resistances[0], 1e-3 * resistances[-1]):
            slide, spin = motions[:3, 0], motions[3:, 0] / reach
            twist = np.concatenate([slide + np.cross(spin, centre - middle), spin])
            return [twist, -twist]
    return []
