"""The noisy controller that inserts a group, after "Robust 2D Assembly Sequencing via Geometric Planning with
Learned Scores".

In each period it asks for a share of the way to a point that lies ahead on the path. Noise across that is added.
"""

from __future__ import annotations

import numpy as np

from asap.geometry.scene import Scene

GAIN, TURN_GAIN = 0.04, 0.15  # shares of the error in place and in angle, for each period
NOISE = 9.0  # the most, as a multiple of what is asked for; the paper's figure
# In look-aheads: the distance before the groups can touch, and the error that counts as arrived.
RUN_UP, ARRIVED = 2.0, 0.1
_LOOK_AHEAD = 0.1  # of the median part's diagonal; a group wanders about as far from its path
_PATIENCE, _SETTLING = 1.4, 220  # times the periods that the way takes without noise, and further periods


def look_ahead_for(scene: Scene) -> float:
    return _LOOK_AHEAD * float(np.median([solid.diagonal for solid in scene.solids]))


def periods_for(look_aheads: float) -> int:
    """The time allowed for a way of this length. With nothing in the way, over 999 of 1,000 trials arrive in it."""
    return round(_PATIENCE * look_aheads / GAIN) + _SETTLING
