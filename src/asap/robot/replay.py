"""Where the arms and the parts are at each event of a plan, worked out from its joint positions alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from asap.geometry.scene import Parts
from asap.model.assembly import Array
from asap.model.plan import ArmStep, Step
from asap.model.transforms import from_pose, inverse
from asap.model.trips import Event, events_of, part_of
from asap.robot.arms import Arms
from asap.robot.collisions import CollisionModel, Load, Obstacles
from asap.robot.spline import Spline


@dataclass(frozen=True, eq=False)
class Grip:
    part: str
    trip: ArmStep


@dataclass(frozen=True, eq=False)
class Situation:
    """How things stand when an event begins. Poses are cell from assembly frame."""

    event: Event
    group: Parts  # the one that the trip deals with
    poses: dict[Parts, Array]  # of all groups that are in the cell
    grips: dict[int, Grip]  # by arm
    states: dict[int, Array]  # each arm's joints, then its gripper's
    table_angle: float
    model: CollisionModel

    @property
    def positions(self) -> Array:
        return np.array(self.event.trip.motions[self.event.motion].positions)

    def swept(self, stride: float, straight: bool = False) -> Array:
        """The model's states along the event's motion: as it runs, or else `straight` from point to point."""
        motion, finger = self.event.trip.motions[self.event.motion], self.states[self.event.trip.by][-1]
        if straight:
            path = self.model.densify(self.positions, stride)
        else:
            path = self.model.densify_spline(Spline(motion.times, motion.positions), stride)
        return self.model.kinematics.states(path, finger, self.table_angle)

    def obstacles(self, arms: Arms, without: Sequence[Parts] = ()) -> list[Obstacles]:
        solids, groups = arms.scene.solids, (group for group in self.poses if group not in without)
        return [Obstacles([solids[part] for part in sorted(group)], self.poses[group]) for group in groups]

    def load(self, arms: Arms) -> Load:
        return Load.of(arms.solid(self.group), from_pose(self.event.trip.grasp))


class Replay:
    def __init__(self, arms: Arms, steps: Sequence[Step]) -> None:
        self._arms, self._indices = arms, arms.scene.indices
        self.poses: dict[Parts, Array] = {}
        self.grips: dict[int, Grip] = {}
        self.states = {by: np.append(model.kinematics.home, 0.0) for by, model in arms.models.items()}
        self.table_angle, self._on_table = 0.0, set[Parts]()
        seen = set[str]()
        for step in steps:
            if step.arm is not None and seen.isdisjoint(step.moved):
                self.poses[self._indices(step.moved)] = from_pose(step.arm.pickup)
            seen.update(step.moved)

    def through(self, step: Step) -> Iterator[Situation]:
        """The moved group stays one of its own until the step is over."""
        onto, moved = self._indices(step.onto), self._indices(step.moved)
        if any(task.action == "turn_over" for task in step.operator):
            self.poses[onto] = self.place_of(step)
        for event in events_of(step):
            trip, part = event.trip, part_of(step, event.trip)
            self._turn_table(trip.table_angle)
            state, group = self.states[trip.by], moved if part in step.moved else onto
            if event.phase == "approach":
                state = self.states[trip.by] = np.append(state[:-1], self._arms.gripper.angle(trip.opening))
            model = self._arms.models[trip.by].beside(self.states.get(3 - trip.by))
            now = Situation(event, group, {**self.poses}, {**self.grips}, {**self.states}, self.table_angle, model)
            yield now
            self._apply(now, part)
        for group in (onto, *(self._indices(move.parts) for move in step.moves)):
            self.poses.pop(group, None)
            self._on_table.discard(group)
        self.poses[onto | moved] = self.place_of(step)
        self._on_table.add(onto | moved)

    def place_of(self, step: Step) -> Array:
        return self._arms.table_pose(self.table_angle) @ from_pose(step.pose)

    def _turn_table(self, angle: float) -> None:
        if angle != self.table_angle:
            turn = self._arms.table_pose(angle) @ inverse(self._arms.table_pose(self.table_angle))
            self.poses |= {group: turn @ self.poses[group] for group in self._on_table}
            self.table_angle = angle

    def _apply(self, now: Situation, part: str) -> None:
        event, trip, state = now.event, now.event.trip, now.states[now.event.trip.by]
        if event.kind == "move":
            self.states[trip.by] = np.append(now.positions[-1], state[-1])
            if trip.by in self.grips or event.phase == "push":
                start, end = now.model.kinematics.tool_poses(now.positions[[0, -1]])
                self.poses[now.group] = end @ inverse(start) @ self.poses[now.group]
            return
        closes = event.kind == "grasp"
        self.states[trip.by] = np.append(state[:-1], self._arms.gripper.angle(trip.width if closes else trip.opening))
        self.grips.pop(trip.by, None)
        if closes:
            self.grips[trip.by] = Grip(part, trip)
