"""The arm's whole motion for one step with one grasp, from home and back."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from asap.geometry.primitives import lowest_levels, mesh_hits
from asap.geometry.solid import Solid
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.model.plan import ArmStep, Motion, Phase
from asap.model.transforms import about_z, inverse, to_pose
from asap.paths.ways import Line
from asap.robot.collisions import CollisionModel, Load, Obstacles
from asap.robot.free_motion import connect
from asap.robot.grasp_choice import Choice
from asap.robot.grasps import NEAR_MARGIN
from asap.robot.gripper import Gripper
from asap.robot.ik import IkSolver, NumericalIk
from asap.robot.pickup import places
from asap.robot.strokes import SPACING, Stroke
from asap.robot.timing import time_legs

_RISE = 0.04
_PICKUP_TRIES = 12
_UP = np.array([0.0, 0.0, 1.0])


class Infeasible(Exception):
    """This grasp does not work; the message says why."""


@dataclass(frozen=True, eq=False)
class Job:
    """A part to bring, and what stands around."""

    solid: Solid
    onto: Sequence[Solid]
    world_from_assembly: Array
    waiting: Sequence[Obstacles]
    preferred_angle: float
    beside: Sequence[tuple[Sequence[Solid], Array]] = ()  # other groups on the table, and their poses there
    built_at: Array | None = None  # for a subassembly: its pose on the table, where it is picked up


class StepMotion:
    def __init__(self, model: CollisionModel, gripper: Gripper, table_ik: IkSolver | None, deadline: Deadline) -> None:
        self._model, self._gripper, self._deadline = model, gripper, deadline
        self._kinematics, self._settings = model.kinematics, model.kinematics.cell.settings
        self._ik = NumericalIk(model.kinematics)
        self._table_ik = table_ik or self._ik

    def strokes(self, job: Job, line: Line, choice: Choice) -> tuple[Line, Stroke, Stroke]:
        """The way in, lengthened for the arm, and the gripper's strokes in the assembly frame: insertion, retreat."""
        up, room = job.world_from_assembly[2, :3], 2 * self._settings.clearance
        load = Load.of(job.solid, choice.tool)
        rear = lowest_levels(load.shape[None], (line.start @ choice.tool @ load.tool_from_shape)[None], line.direction)[
            0
        ]
        front = max(((solid.hull @ line.direction).max() for solid in job.onto), default=rear)
        line = replace(line, length=max(line.length, float(front - rear) + room))
        if 0 <= round(float(line.direction @ up), 3) < 0.9:  # come down first, so that free motion stays off the table
            line = replace(line, rise=_RISE * up)
        elif line.direction @ up > 0:
            line = replace(line, length=max(line.length, _RISE))
        insertion = Stroke.carried(choice.tool, line.path[::-1])
        if blocker := self._gripper_hit(insertion, choice.width, job.onto):
            raise Infeasible(f"the gripper hits {blocker} on the way in")
        for retreat in self._withdrawals(job.solid, choice, up, line.direction @ line.start[:3, :3]):
            if not (blocker := self._gripper_hit(retreat, choice.opening, [job.solid, *job.onto])):
                return line, insertion, retreat
        raise Infeasible(f"the open gripper hits {blocker} on its way out")

    def plan(self, job: Job, choice: Choice, insertion: Stroke, retreat: Stroke, seed: int) -> ArmStep:
        # The gripper is the same turned half round, but the wrist is not.
        flips = (np.eye(4), about_z(math.pi))
        paths = [job.world_from_assembly @ insertion.unspun @ flip for flip in flips]
        found = self._table_ik.on_table(paths, job.preferred_angle)
        reaches = [(reach, side) for side in (0, 1) for reach in found[side]]
        reaches.sort(key=lambda pair: self._ik.cost(pair[0], job.preferred_angle))
        closed, opened = map(self._gripper.angle, (choice.width, choice.opening))
        problem = "it is out of the arm's reach"
        for reach, side in reaches:
            self._deadline.check()
            flipped = replace(choice, tool=choice.tool @ flips[side])
            cell_from_assembly = self._kinematics.table_pose(reach.table_angle) @ job.world_from_assembly
            table = self._kinematics.table_pose(reach.table_angle)
            others = [*job.waiting, *(Obstacles(solids, table @ pose) for solids, pose in job.beside)]
            before = [Obstacles(job.onto, cell_from_assembly), *others]
            after = [Obstacles([job.solid, *job.onto], cell_from_assembly), *others]
            load, angle, rng = Load.of(job.solid, flipped.tool), reach.table_angle, np.random.default_rng(seed)
            try:
                runs = self._wound(insertion, reach.positions)
                self._require_clear(
                    np.vstack([leg for run in runs for leg in run]), closed, angle, before, load, others
                )
                leaving = self._ik.follow(cell_from_assembly @ retreat.poses @ flips[side], runs[0][0][0])
                leaving = self._require_clear(leaving, opened, angle, after)
                inserting = self._inserting(job, flipped, runs, angle, before)
                returning = self._free(leaving[-1], self._kinematics.home, opened, angle, after, None, rng)
                pickup, fetching = self._fetch(job, flipped, runs[-1][-1][-1], angle, before, rng)
            except Infeasible as error:
                problem = str(error)
                continue
            motions = [
                *fetching,
                *inserting,
                self._near("retreat", retreat.legs(leaving)),
                self._timed("return", returning),
            ]
            return ArmStep(
                table_angle=angle,
                pickup=to_pose(pickup),
                grasp=to_pose(flipped.tool),
                width=choice.width,
                opening=choice.opening,
                force=choice.force,
                motions=motions,
            )
        raise Infeasible(problem)

    def _wound(self, stroke: Stroke, unspun: Array) -> list[list[Array]]:
        """The legs of an insertion, outward, in runs between regrasps. The last joint takes the stroke's spin."""
        positions = unspun.copy()
        positions[:, -1] += self._wrist_sense(unspun[0]) * stroke.spins if stroke.spins.any() else 0.0
        runs: list[list[Array]] = [[]]
        for corner, leg in zip(stroke.corners, stroke.legs(positions)):
            runs += [[]] * (corner in stroke.regrasps)
            runs[-1].append(leg.copy())
        for run in runs if stroke.spins.any() else ():
            wrist = np.concatenate([leg[:, -1] for leg in run])
            turns = math.tau * round(float(wrist.min() + wrist.max()) / 2 / math.tau)
            if wrist.min() - turns < self._kinematics.lower[-1] or wrist.max() - turns > self._kinematics.upper[-1]:
                raise Infeasible("the wrist cannot make a whole turn")
            for leg in run:
                leg[:, -1] -= turns
        return runs

    def _wrist_sense(self, position: Array) -> float:
        """1 or -1, as the last joint turns the tool about its axis."""
        now, turned = self._kinematics.tool_poses(np.array([position, position + np.eye(len(position))[-1]]))
        for sense in (1.0, -1.0):
            if np.allclose(now @ about_z(sense), turned, rtol=0, atol=1e-5):
                return sense
        raise Infeasible("the arm's last joint does not turn the gripper about its axis")

    def _inserting(
        self, job: Job, choice: Choice, runs: list[list[Array]], angle: float, others: list[Obstacles]
    ) -> list[Motion]:
        """Each run inward, and between two the wrist unwinding with the fingers open."""
        motions: list[Motion] = []
        for run in reversed(runs):
            legs = [leg[::-1] for leg in reversed(run)]
            if motions:
                start = np.array(motions[-1].positions[-1])
                motions.append(self._unwinding(job, choice, start, legs[0][0], angle, others))
            motions.append(self._near("insert", legs))
        return motions

    def _unwinding(
        self, job: Job, choice: Choice, start: Array, end: Array, angle: float, others: list[Obstacles]
    ) -> Motion:
        """The open gripper turns back where it is or, if the part is in its way, after backing off."""
        tool, opened = self._kinematics.tool_poses(start)[0], self._gripper.angle(choice.opening)
        cell_from_part, back = tool @ inverse(choice.tool), -choice.tool[:3, 2]
        clear = next(self._withdrawals(job.solid, choice, back, back))
        legs = [np.linspace(start, end, 200)]
        around = [*others, Obstacles([job.solid], cell_from_part)]
        if self._model.collision(self._kinematics.states(legs[0], opened, angle), around, 0.95 * NEAR_MARGIN):
            away = self._require_clear(self._ik.follow(cell_from_part @ clear.poses, start), opened, angle, around)
            legs = [away, np.linspace(away[-1], away[-1] + end - start, 200), (away + end - start)[::-1]]
            self._require_clear(legs[1], opened, angle, around)
        return self._timed("unwind", legs)

    def _fetch(
        self, job: Job, choice: Choice, goal: Array, angle: float, others: list[Obstacles], rng: np.random.Generator
    ) -> tuple[Array, list[Motion]]:
        """A pickup pose, and the motions from home to it and on to `goal`."""
        closed, opened = map(self._gripper.angle, (choice.width, choice.opening))
        load, home = Load.of(job.solid, choice.tool), self._kinematics.home
        problem = "the pickup area has no room for it"
        shoulder, area = self._ik.shoulder, self._settings.pickup
        candidates: Iterator[tuple[Array, Array]] = (
            (lying, pickup)
            for lying in choice.lying
            for pickup in places(area, job.solid, lying, choice.tool[:3, 2], job.waiting, shoulder)
        )
        if job.built_at is not None:
            candidates = iter([(job.built_at, self._kinematics.table_pose(angle) @ job.built_at)])
        for lying, pickup in islice(candidates, _PICKUP_TRIES):
            self._deadline.check()
            around, up = [*others, Obstacles([job.solid], pickup)], lying[2, :3]
            withdrawals = self._withdrawals(job.solid, choice, up, up)
            away = next((way for way in withdrawals if not self._gripper_hit(way, choice.opening, [job.solid])), None)
            if away is None:
                problem = "the open gripper cannot get to it at pickup"
                continue
            sag = -lowest_levels(load.shape[None], (lying @ choice.tool @ load.tool_from_shape)[None], _UP)[0]
            lift = Stroke.along(pickup @ choice.tool, [(1.5 * _RISE + sag) * _UP])
            try:
                lifting = self._require_clear(self._ik.in_cell(lift.poses), closed, angle, others, load, others)
                reaching = self._require_clear(self._ik.follow(pickup @ away.poses, lifting[0]), opened, angle, around)
                approaching = self._free(home, reaching[-1], opened, angle, around, None, rng)
                carrying = self._free(lifting[-1], goal, closed, angle, others, load, rng)
            except Infeasible as error:
                problem = f"at pickup, {error}"
                continue
            return pickup, [
                self._timed("approach", approaching),
                self._near("reach", away.legs(reaching, inward=True)),
                self._near("lift", lift.legs(lifting)),
                self._timed("transfer", carrying),
            ]
        raise Infeasible(problem)

    def _withdrawals(self, solid: Solid, choice: Choice, up: Array, other: Array) -> Iterator[Stroke]:
        """Ways for the open gripper to leave a part: backwards, or along `other`; then upward."""
        poses = self._gripper.shape_poses(choice.tool[None], np.array([choice.opening]))[0]
        for direction in (-choice.tool[:3, 2], other):
            rear = lowest_levels(self._gripper.shapes, poses, direction).min()
            length = max(float((solid.hull @ direction).max() - rear), 0.0) + 3 * self._settings.clearance
            yield Stroke.along(choice.tool, [length * direction, *([_RISE * up] if direction @ up < 0.5 else [])])

    def _gripper_hit(self, stroke: Stroke, width: float, solids: Sequence[Solid]) -> str | None:
        poses = self._gripper.shape_poses(stroke.poses, np.full(len(stroke.poses), width))
        hit = (s.name for s in solids if mesh_hits(s.tree, self._gripper.shapes, poses, NEAR_MARGIN, True).max() >= 0)
        return next(hit, None)

    def _require_clear(
        self,
        positions: Array | None,
        finger: float,
        angle: float,
        obstacles: Sequence[Obstacles],
        load: Load | None = None,
        load_obstacles: Sequence[Obstacles] = (),
    ) -> Array:
        """A stroke's joint path, if it exists, is clear, and ends where free motion can begin."""
        if positions is None:
            raise Infeasible("it is out of the arm's reach")
        states = self._kinematics.states(positions, finger, angle)
        hit = self._model.collision(states[-1:], obstacles, self._settings.clearance, load)
        if hit := hit or self._model.collision(states, obstacles, 0.95 * NEAR_MARGIN, load, True, load_obstacles):
            raise Infeasible(hit)
        return positions

    def _free(
        self,
        start: Array,
        goal: Array,
        finger: float,
        angle: float,
        obstacles: Sequence[Obstacles],
        load: Load | None,
        rng: np.random.Generator,
    ) -> list[Array]:
        kinematics, clearance = self._kinematics, self._settings.clearance

        def is_clear(a: Array, b: Array) -> bool:
            self._deadline.check()
            states = kinematics.states(self._model.densify(np.array([a, b]), clearance), finger, angle)
            return self._model.collision(states, obstacles, clearance, load) is None

        corners = connect(start, goal, kinematics.home, (kinematics.lower, kinematics.upper), is_clear, rng)
        if corners is None:
            raise Infeasible("the arm finds no free way there")
        return [np.array(leg) for leg in pairwise(corners)]

    def _near(self, phase: Phase, legs: list[Array]) -> Motion:
        speed = self._settings.contact_speed
        return self._timed(phase, legs, [math.pi / 2 * (len(leg) - 1) * SPACING / speed for leg in legs])

    def _timed(self, phase: Phase, legs: list[Array], least_durations: list[float] | None = None) -> Motion:
        arm = self._settings.arm
        times, positions = time_legs(legs, arm.max_velocity, arm.max_acceleration, least_durations)
        return Motion(phase=phase, times=times.round(6).tolist(), positions=positions.round(8).tolist())
