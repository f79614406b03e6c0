"""Parts that sit in each other on a thread which the CAD really has."""

from __future__ import annotations

import numpy as np

from asap.core.transforms import upright
from asap.geometry.scene import Scene

_FLANK = 0.3  # the least share along the axis, and across it, of the normal of a flank
_SECTORS = 12  # round the axis, of which flanks have to face a third


def is_screwed(scene: Scene, a: int, b: int) -> bool:
    """Whether one part sits in the other on a thread that is modelled."""
    inner, outer = sorted((a, b), key=lambda part: scene.solids[part].diagonal)
    small = scene.solids[inner]
    normals = scene.contacts(a, b).normals
    along = normals @ small.axes[:3].T
    # Finding a thread takes long. Few pairs get that far: flanks wind round the axis, and no straight pull is free.
    for axis, shares in zip(small.axes[:3], along.T):
        flanks = normals[(np.abs(shares) > _FLANK) & (np.abs(shares) < 1 - _FLANK**2 / 2)]
        if len(flanks) and shares.min() < -_FLANK and shares.max() > _FLANK:
            x, y = upright(axis)[:2, :3] @ flanks.T
            if len(np.unique(np.floor(np.arctan2(y, x) * _SECTORS / (2 * np.pi) + 0.3) % _SECTORS)) >= _SECTORS / 3:
                spindle = scene.spindle(inner, outer, scene.reach + scene.overlap(a, b))
                return spindle is not None and spindle.advance != 0 and abs(spindle.axis @ axis) > 0.99
    return False
