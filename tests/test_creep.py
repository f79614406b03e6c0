"""The simulator's stand-in for static friction undoes noise, and nothing that weight or a push would do."""

import numpy as np
import pytest

from asap.backends.engines.pybullet.creep import _without_spin
from asap.core.transforms import axis_angle, from_xyz_rpy

AXLE = np.array([1.0, 0.0, 0.0])


@pytest.mark.parametrize(
    ("rpy", "left"),
    [((0.005, 0, 0), 0.0), ((0.05, 0, 0), 0.05), ((0, 0.005, 0), 0.005), ((0.005, 0.004, 0), 0.004)],
    ids=["a slow spin", "a quick spin", "a tilt", "both"],
)
def test_only_a_slow_spin_about_the_axle_is_undone(rpy, left):
    stayed = _without_spin(np.eye(4), from_xyz_rpy((0, 0, -0.001), rpy), AXLE, radius=0.02)
    assert axis_angle(stayed)[1] == pytest.approx(left, abs=1e-5)
    assert stayed[2, 3] == -0.001
