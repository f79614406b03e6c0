"""Keeping a part off the faces that it would slide along, so that it neither catches on their edges nor drags them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import translation
from asap.geometry.scene import Parts, Scene
from asap.geometry.sweeps import sweep_collision
from asap.model.trips import MOST_EASING
from asap.paths.separations import ExtractionPath

_EASINGS = [MOST_EASING / 2**k for k in range(4)]  # the most that takes no more than half of the room
_TOUCHING, _ALONG = 5e-5, 0.05  # m, and the sine of a face's angle to the way


def eased(scene: Scene, group: Parts, onto: Parts, line: ExtractionPath, world_from_assembly: Array) -> ExtractionPath:
    """A straight way that runs a little aside, and closes that gap last; or else the line as it is."""
    if len(line.lead) or (aside := _away_from_rubbing(scene, group, onto, line, world_from_assembly)) is None:
        return line
    for gap in _EASINGS:
        sweeps = (
            sweep_collision(scene.solids[a].tree, scene.solids[b].tree, start, heading, length, limit, _TOUCHING)
            for a in sorted(group)
            for b in sorted(onto)
            for limit in [_TOUCHING + (scene.overlap(a, b) if b in scene.neighbours[a] else 0.0)]
            for start, heading, length in (
                (np.zeros(3), aside, 2 * gap),
                *((share * gap * aside, line.direction, line.length) for share in (2, 1)),
            )
        )
        if all(hit is None for hit in sweeps):
            return replace(line, lead=[translation(gap * aside)])
    return line


def _away_from_rubbing(scene: Scene, group: Parts, onto: Parts, line: ExtractionPath, pose: Array) -> Array | None:
    touches = [scene.contacts(a, b) for a in sorted(group) for b in sorted(scene.neighbours[a] & onto)]
    on_table = (scene.hull_points(group) @ pose[2, :3]).min() + pose[2, 3] < MOST_EASING
    normals = np.vstack(
        [np.empty((0, 3)), *(c.normals[c.gaps < _TOUCHING] for c in touches), *[pose[2, :3]] * int(on_table)]
    )
    normals = normals[np.abs(normals @ line.direction) < _ALONG]
    aside = np.unique(normals.round(2), axis=0).sum(axis=0)
    aside -= (aside @ line.direction) * line.direction
    if np.linalg.norm(aside) < 0.5 or (normals @ aside).min() < -_ALONG or (on_table and aside @ pose[2, :3] < -1e-9):
        return None
    return aside / np.linalg.norm(aside)
