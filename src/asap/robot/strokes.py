"""The tool's poses along the legs of a motion near parts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import about_z, axis_angle, from_twist, inverse, translation, twist_between

SPACING = 0.002  # between tool poses; at most twice the margin, so nothing slips between
_LEVER = 0.06  # how far from the tool's axis the gripper is taken to reach, when it turns
_COAXIAL, _OFF_AXIS = math.cos(math.radians(1)), 0.003


@dataclass(frozen=True, eq=False)
class Stroke:
    """Legs of the tool, away from a grasp. The arm comes to rest at each corner."""

    poses: Array
    corners: list[int]
    spins: Array  # how far a screw motion has turned the tool about its own axis; the last joint alone does that

    @staticmethod
    def along(tool: Array, legs: Sequence[Array]) -> Stroke:
        return Stroke.carried(tool, [translation(offset) for offset in np.cumsum([np.zeros(3), *legs], axis=0)])

    @staticmethod
    def carried(tool: Array, path: Sequence[Array]) -> Stroke:
        """The tool as it follows displacements that start at the identity."""
        twists, poses, corners, spins = _merged_twists(path), [tool], [0], [0.0]
        for twist in twists:
            start, spun = poses[-1], spins[-1]
            velocity, angle = twist[:3] + np.cross(twist[3:], start[:3, 3]), float(np.linalg.norm(twist[3:]))
            spin = float(twist[3:] @ start[:3, 2]) if is_about_tool_axis(twist, start) else 0.0
            # Whole turns count from where the thread is entered, so that the first takes a firm hold.
            stops = [1 - turns * math.tau / abs(spin) for turns in range(math.ceil(abs(spin) / math.tau - 0.02))][::-1]
            for begin, end in pairwise([0.0, *(stops or [1.0])]):
                count = math.ceil((end - begin) * (float(np.linalg.norm(velocity)) + _LEVER * angle) / SPACING)
                shares = np.linspace(begin, end, count + 1)[1:]
                poses += [from_twist(share * twist) @ start for share in shares]
                spins += (spun + shares * spin).tolist()
                corners.append(len(poses) - 1)
        return Stroke(np.array(poses), corners, np.array(spins))

    @property
    def unspun(self) -> Array:
        return self.poses @ np.array([about_z(-spin) for spin in self.spins]) if self.spins.any() else self.poses

    @property
    def regrasps(self) -> list[int]:
        """The corners after each of which the wrist has a further whole turn to make."""
        triples = zip(self.corners, self.corners[1:], self.corners[2:])
        return [
            b for a, b, c in triples if self.spins[a] != self.spins[b] and abs(self.spins[c] - self.spins[b]) > 6.28
        ]

    def legs(self, positions: Array) -> list[Array]:
        return [positions[start : end + 1] for start, end in pairwise(self.corners)]


def is_about_tool_axis(twist: Array, tool: Array) -> bool:
    angle = float(np.linalg.norm(twist[3:]))
    sideways = np.cross(twist[:3] + np.cross(twist[3:], tool[:3, 3]), twist[3:])
    return bool(abs(twist[3:] @ tool[:3, 2]) > _COAXIAL * angle and np.linalg.norm(sideways) < _OFF_AXIS * angle**2)


def screw_of(path: Sequence[Array]) -> Array | None:
    """The twist of a path's screw motion, if it has one of over half a turn."""
    return next((twist for twist in _merged_twists(path) if np.linalg.norm(twist[3:]) > math.pi), None)


def _merged_twists(path: Sequence[Array]) -> list[Array]:
    """The twist of each leg. Legs of one screw motion make one."""
    twists: list[Array] = []
    for start, end in pairwise(path):
        twist, angle = twist_between(start, end), axis_angle(end @ inverse(start))[1]
        before = float(np.linalg.norm(twists[-1][3:])) if twists else 0.0
        if min(angle, before) > 1e-6 and np.allclose(twist / angle, twists[-1] / before, rtol=0, atol=1e-7):
            twists[-1] = twists[-1] + twist
        elif twist.any():
            twists.append(twist)
    return twists
