"""Joint paths for tool paths, and the table angle that suits them best."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from asap.core.arrays import Array
from asap.geometry.compiled import compiled, cross, dot, inner, sub
from asap.robot.kinematics import Kinematics, Linkage, place_link

_LIMIT_MARGIN = 0.05  # rad
_MAX_JUMP = 0.12  # rad between neighbouring poses of a path; more means a singularity
_TABLE_STEP = math.radians(30)
_TURN_COST = 0.6  # per radian of the table, against 1 per radian of arm travel
# Near a singularity, a real arm that differs from its model by a millimetre may not reach the pose at all.
_LEAST_SINGULAR_VALUE = 0.08
_LEVER = 0.3  # m of the tool's travel that count as a radian of its turn
_SINGULARITY_COST = 4.0
_KEPT = 4  # table angles returned for each path
# Added to the home position: wrist bent either way, and rolled to either side.
_WRIST_SEEDS = ((0.0, 0.0), (0.0, -2.0), (1.5, 0.0), (-1.5, 0.0))


@dataclass(frozen=True, eq=False)
class Reach:
    table_angle: float
    positions: Array  # one row of joints per pose


class IkSolver(Protocol):
    def on_table(self, paths: Sequence[Array], preferred_angle: float) -> list[list[Reach]]:
        """For each path of tool poses in the table's frame, ways to follow it, best first."""


class NumericalIk:
    """Damped least squares. A seventh degree of freedom keeps the joints near home, and off their limits."""

    def __init__(self, kinematics: Kinematics, kept: int = _KEPT, limit_margin: float = _LIMIT_MARGIN) -> None:
        self._kinematics = kinematics
        self._kept = kept
        self._chain = np.array(kinematics.chain(kinematics.tool))
        self._lower, self._upper = kinematics.lower + limit_margin, kinematics.upper - limit_margin
        hardware = kinematics.cell.settings.hardware
        turns = np.zeros(1) if hardware and hardware.table == "fixed" else np.arange(-5, 7) * _TABLE_STEP
        angles = np.unique(np.clip(turns, *kinematics.cell.table_range))
        self._tables = [(float(angle), kinematics.table_pose(angle)) for angle in angles]
        self._home_tool = kinematics.tool_poses(kinematics.home)[0]
        joints = [kinematics.cell.joints[name] for name in kinematics.arm.joints]
        self._turns = np.array([not joint.slides for joint in joints])
        self._swivel = int(self._turns.argmax())  # the joint that turns the whole arm
        links = kinematics.link_poses(kinematics.states(kinematics.home))[0]
        frame = links[kinematics.links.index(joints[self._swivel].child)]
        self.shoulder = frame[:3, 3]
        self._swivel_sense = round(float(frame[2, :3] @ np.array(joints[self._swivel].axis)))  # 0 unless upright
        self._speeds = np.broadcast_to(kinematics.arm.max_velocity, len(joints)) / np.max(kinematics.arm.max_velocity)

    def follow(self, path: Array, start: Array, settle: bool = False) -> Array | None:
        """Joints along tool poses in the cell frame, continuous from `start`; with `settle`, from a guess."""
        positions = np.empty((len(path), len(start)))
        limits = (self._lower, self._upper, self._kinematics.home)
        path, start = np.ascontiguousarray(path), np.array(start)
        return (
            positions
            if _follow(self._kinematics.linkage, self._chain, limits, path, start, settle, positions)
            else None
        )

    def in_cell(self, path: Array, bound_for: Array | None = None) -> Array | None:
        """The joint path nearest to home, and to where the arm is bound, that follows tool poses in the cell frame."""
        (x, y), (home_x, home_y) = (pose[:2, 3] - self.shoulder[:2] for pose in (path[0], self._home_tool))
        found = []
        for roll, bend in _WRIST_SEEDS:
            guess = self._kinematics.home.copy()
            bearing = math.remainder(math.atan2(y, x) - math.atan2(home_y, home_x), math.tau)
            guess[self._swivel] += self._swivel_sense * bearing
            guess[self._swivel] = self._within_limits(guess[self._swivel])
            guess[-3:-1] += roll, bend
            if (positions := self.follow(path, guess, settle=True)) is not None:
                found.append(self.unwound(positions))
        if bound_for is None:
            return min(found, key=self.awkwardness, default=None)
        return min(found, key=lambda positions: self.detour(positions, bound_for), default=None)

    def _within_limits(self, swivel: float) -> float:
        """The same heading the other way round, if the arm cannot swing so far this way."""
        low, high = self._lower[self._swivel], self._upper[self._swivel]
        return next((angle for angle in (swivel, swivel - math.tau, swivel + math.tau) if low <= angle <= high), swivel)

    def unwound(self, positions: Array) -> Array:
        """Without whole turns away from home."""
        turns = math.tau * np.round((positions[0] - self._kinematics.home) / math.tau) * self._turns
        fits = ((self._lower <= positions - turns) & (positions - turns <= self._upper)).all(axis=0)
        return positions - turns * fits

    def _travel(self, start: Array, end: Array) -> float:
        """In radians of the fastest joint. The joint that takes longest counts most."""
        shares = np.abs(end - start) / self._speeds
        return float(shares.max() + 0.2 * np.linalg.norm(shares))

    def detour(self, positions: Array, goal: Array) -> float:
        """The awkwardness, and the travel from the path's end to a goal."""
        return self.awkwardness(positions) + self._travel(positions[-1], goal)

    def awkwardness(self, positions: Array) -> float:
        """Travel from home and along the path, and nearness to a limit or a singularity."""
        room = min((positions - self._lower).min(), (self._upper - positions).min())
        travel = (
            self._travel(self._kinematics.home, positions[0]) + np.abs(np.diff(positions, axis=0)).max(axis=1).sum()
        )
        singular = _nears_singularity(self._kinematics.linkage, self._chain, np.ascontiguousarray(positions))
        return float(travel + 4 * max(0.0, 0.4 - room) + _SINGULARITY_COST * singular)

    def cost(self, reach: Reach, preferred_angle: float) -> float:
        turn = abs(reach.table_angle - preferred_angle)
        return self.awkwardness(reach.positions) + _TURN_COST * (turn + (turn > 1e-9))

    def on_table(self, paths: Sequence[Array], preferred_angle: float) -> list[list[Reach]]:
        def reaches(path: Array) -> list[Reach]:
            tries = ((angle, self.in_cell(cell_from_table @ path)) for angle, cell_from_table in self._tables)
            return sorted(
                (Reach(angle, found) for angle, found in tries if found is not None),
                key=lambda r: self.cost(r, preferred_angle),
            )[: self._kept]

        return [reaches(path) for path in paths]


@inner
def _error(tool: Array, target: Array, error: Array) -> float:
    """The twist from the tool's pose to the target; returns its size."""
    trace = 0.0
    for i in range(3):
        error[i], error[3 + i] = target[i, 3] - tool[i, 3], 0.0
    for k in range(3):
        now, wanted = (tool[0, k], tool[1, k], tool[2, k]), (target[0, k], target[1, k], target[2, k])
        turn = cross(now, wanted)
        trace += dot(now, wanted)
        for i in range(3):
            error[3 + i] += turn[i] / 2
    sine = math.sqrt(error[3] ** 2 + error[4] ** 2 + error[5] ** 2)
    angle = math.atan2(sine, (trace - 1) / 2)
    for i in range(3):
        error[3 + i] *= angle / (sine + 1e-300)
    return math.sqrt(error[0] ** 2 + error[1] ** 2 + error[2] ** 2) + 0.3 * angle


@inner
def _solve_in_place(system: Array) -> None:
    """Gauss-Jordan on a positive definite 6x6 matrix; the answer replaces its seventh column."""
    for k in range(6):
        pivot = system[k, k]
        for j in range(7):
            system[k, j] /= pivot
        for i in range(6):
            factor = system[i, k] * (i != k)
            for j in range(7):
                system[i, j] -= factor * system[k, j]


@inner
def _fill_jacobian(linkage: Linkage, chain: Array, poses: Array, jacobian: Array) -> None:
    """The tool's twist for a unit speed of each joint, one joint to a row."""
    sources, after, slides = linkage[1], linkage[4], linkage[5]
    tool = poses[chain[-1]]
    for link in chain:
        if sources[link] >= 0:
            own, at = (after[link, 2, 0], after[link, 2, 1], after[link, 2, 2]), poses[link]
            x, y = dot((at[0, 0], at[0, 1], at[0, 2]), own), dot((at[1, 0], at[1, 1], at[1, 2]), own)
            axis = (x, y, dot((at[2, 0], at[2, 1], at[2, 2]), own))
            sweep = cross(axis, sub((tool[0, 3], tool[1, 3], tool[2, 3]), (at[0, 3], at[1, 3], at[2, 3])))
            if slides[link]:
                sweep, axis = axis, (0.0, 0.0, 0.0)
            for i in range(3):
                jacobian[sources[link], i], jacobian[sources[link], 3 + i] = sweep[i], axis[i]


@compiled
def _nears_singularity(linkage: Linkage, chain: Array, positions: Array) -> bool:
    """Whether the Jacobian's least singular value falls below the bound anywhere on a joint path."""
    poses, jacobian = np.zeros((len(linkage[1]), 4, 4)), np.zeros((positions.shape[1], 6))
    system = np.zeros((6, 6))
    for row in range(len(positions)):
        for link in chain:
            place_link(linkage, link, positions[row], poses)
        _fill_jacobian(linkage, chain, poses, jacobian)
        for i in range(6):
            for j in range(6):
                system[i, j] = -(_LEAST_SINGULAR_VALUE**2) * (i == j) * (_LEVER**2 if i < 3 else 1.0)
                for k in range(len(jacobian)):
                    system[i, j] += jacobian[k, i] * jacobian[k, j]
        # With the bound taken off the diagonal, every pivot is positive just if all singular values exceed it.
        for k in range(6):
            if system[k, k] <= 0:
                return True
            for i in range(k + 1, 6):
                for j in range(k + 1, 6):
                    system[i, j] -= system[i, k] * system[k, j] / system[k, k]
    return False


@compiled
def _follow(
    linkage: Linkage,
    chain: Array,
    limits: tuple[Array, Array, Array],
    path: Array,
    joints: Array,
    settle: bool,
    positions: Array,
) -> bool:
    (lower, upper, home), count = limits, len(joints)
    poses, jacobian = np.zeros((len(linkage[1]), 4, 4)), np.zeros((count, 6))
    error, system, step = np.zeros(6), np.zeros((6, 7)), np.zeros(count)
    for row in range(len(path)):
        free, size = settle and row == 0, math.inf
        for iteration in range(60 if free else 10):
            for link in chain:
                place_link(linkage, link, joints, poses)
            tool = poses[chain[-1]]
            size = _error(tool, path[row], error)
            drifting = free and iteration < 25
            if size < 1e-8 and not drifting:
                break
            _fill_jacobian(linkage, chain, poses, jacobian)
            for k in range(count):
                crowding = max(0.0, lower[k] + 0.5 - joints[k]) - max(0.0, joints[k] - upper[k] + 0.5)
                step[k] = 0.1 * (home[k] - joints[k]) + 0.5 * crowding if drifting else 0.0
            for i in range(6):
                for j in range(7):
                    system[i, j] = error[i] if j == 6 else (1e-7 + 0.02 * size * size) * (i == j)
                    for k in range(count):
                        system[i, j] += jacobian[k, i] * (-step[k] if j == 6 else jacobian[k, j])
            _solve_in_place(system)
            largest = 0.4
            for k in range(count):
                for i in range(6):
                    step[k] += jacobian[k, i] * system[i, 6]
                largest = max(largest, abs(step[k]))
            for k in range(count):
                joints[k] = min(upper[k], max(lower[k], joints[k] + step[k] * 0.4 / largest))
        if size >= 1e-8:
            return False
        for k in range(count):
            positions[row, k] = joints[k]
            if row > 0 and abs(joints[k] - positions[row - 1, k]) > _MAX_JUMP:
                return False
    return True
