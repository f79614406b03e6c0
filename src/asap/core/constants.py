"""Figures that several packages have to agree on."""

import math

# How near to its modelled place a part has to be. Statics and the judge of a run share this one rule.
MAX_POSITION_ERROR = 1e-3  # m, at the part's centre of mass
MAX_ANGLE_ERROR = math.radians(2)

GRAVITY = 9.81  # m/s2
