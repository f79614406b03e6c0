import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from products import anywhere
from scipy.linalg import expm, logm

from asap.core.transforms import from_pose, inverse, rotation, screw, to_pose, upright

seeds = st.integers(0, 10_000)


@given(seeds)
def test_a_pose_survives_the_round_trip(seed):
    assert np.allclose(from_pose(to_pose(anywhere(seed))), anywhere(seed))


def test_a_half_turn_survives_the_round_trip():
    half_turn = rotation((0, 1, 0), np.pi)
    assert np.allclose(from_pose(to_pose(half_turn)), half_turn)


@given(seeds, st.floats(0, 1))
def test_screw_motion_is_the_exponential_of_a_constant_twist(seed, share):
    start, end = anywhere(seed), anywhere(seed + 1)
    assert np.allclose(screw(start, end, share), expm(share * logm(end @ inverse(start)).real) @ start, atol=1e-6)


@given(seeds)
def test_upright_takes_the_axis_to_z(seed):
    for up in (anywhere(seed)[2, :3], np.array([0.0, 0.0, -1.0])):
        assert np.allclose(upright(up)[:3, :3] @ up, [0, 0, 1])
