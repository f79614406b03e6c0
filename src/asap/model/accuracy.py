"""How near to its modelled place a part has to be. Statics and the judge of a run share this one rule."""

import math

MAX_POSITION_ERROR = 1e-3  # m, at the part's centre of mass
MAX_ANGLE_ERROR = math.radians(2)
