"""A simulated person's hands: welds of bounded force, which pull parts along and can be blocked."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from asap.backends.engine import TIME_STEP, Engine
from asap.core.arrays import Array
from asap.core.constants import GRAVITY, MAX_ANGLE_ERROR, MAX_POSITION_ERROR
from asap.core.transforms import apply, axis_angle, from_pose, inverse, rotation, screw, translation
from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.model.assembly import Part
from asap.model.plan import Step
from asap.robot.pickup import ways_to_lie

_STRENGTH = 30.0  # times a part's weight
_FREE_TIME, _INSERT_SPEED, _TURN_SPEED = 1.0, 0.08, 3.0
_LINING_UP = 0.2  # s
_MARKS = 0.002 * np.vstack([np.eye(3), -np.eye(3)])
_MISFIT = 1e-4  # m
_SHELF_Y = -0.75  # parts that a person places wait here, beyond the arm's work


class SimulatedOperator:
    def __init__(self, world: Engine, scene: Scene, table_link: str, tick: Callable[[], None]) -> None:
        self._world = world
        self._scene = scene
        self._table_link = table_link
        self._tick = tick
        self._hands: dict[str, int] = {}
        self._targets: dict[str, Array] = {}  # world from assembly frame, so that hands turn with the table

    def set_out(self, groups: list[list[str]]) -> dict[str, Array]:
        """Add a shelf, and return places on it for these parts. A group lies there as one."""
        pitch = 1.1 * self._scene.size * math.sqrt(3)
        poses: dict[str, Array] = {}
        for number, group in enumerate(groups):
            lying = ways_to_lie(self._as_one(group))[0][0]
            poses |= dict.fromkeys(group, translation([0.5 - pitch * number, _SHELF_Y - pitch / 2, 0.0]) @ lying)
        if groups:
            centre = np.array([0.5 - pitch * (len(groups) - 1) / 2, _SHELF_Y - pitch / 2, -0.025])
            self._world.add_shelf(centre, np.array([pitch * len(groups) / 2, pitch / 2, 0.025]))
        return poses

    def _as_one(self, group: list[str]) -> Solid:
        solids = [self._scene.solids[self._scene.assembly.index(name)] for name in group]
        if len(solids) == 1:
            return solids[0]
        firsts = np.cumsum([0, *(len(solid.vertices) for solid in solids)])
        faces = np.vstack([solid.faces + first for solid, first in zip(solids, firsts)])
        return Solid(Part(group[0], np.vstack([solid.vertices for solid in solids]), faces))

    @property
    def held(self) -> list[str]:
        return sorted(self._hands)

    def hold(self, names: set[str]) -> bool:
        """Hold these parts where they are, and no others. Returns whether anything changed."""
        world = self._world
        before = set(self._hands)
        for name in sorted(names - before):
            world.keep_awake(name)
            self._hands[name] = world.weld(name)
            self._targets[name] = self._pose_of(name)
        for name in sorted(before - names):
            world.unweld(self._hands.pop(name))
        weight = GRAVITY * sum(world.masses.values())
        for hand in self._hands.values():
            world.set_strength(hand, _STRENGTH * weight)
        return names != before

    def line_up(self, places: dict[str, Array]) -> None:
        """Bring held parts back to their places, if they have only settled. Statics takes them to be held there."""
        starts = {name: self._targets[name] for name, place in places.items() if self._is_near(name, place)}
        for share in _eased(_LINING_UP) if starts else ():
            self._targets |= {name: screw(start, places[name], share) for name, start in starts.items()}
            self._tick()

    def _is_near(self, name: str, place: Array) -> bool:
        centre = self._scene.centres[self._scene.assembly.index(name)]
        now = self._pose_of(name)
        shift = math.dist(apply(now, centre), apply(place, centre))
        turn = axis_angle(inverse(place) @ now)[1]
        return shift <= MAX_POSITION_ERROR and turn <= MAX_ANGLE_ERROR

    def follow_table(self) -> None:
        world = self._world
        for name, hand in self._hands.items():
            world.move_weld(hand, name, world.link_pose(self._table_link) @ self._targets[name])

    def place(self, step: Step, has_free_hand: bool) -> None:
        """A person aims at the mating parts where they really are, and steadies the main one if a hand is free."""
        meetings = self._meetings(step)
        mate = max(meetings, key=lambda name: len(meetings[name]), default=None)
        self.hold({*self._hands, *step.moved, *([mate] if mate and has_free_hand else [])})
        pose = self._aim(meetings, from_pose(step.pose))
        if self._misfit(meetings, pose) > _MISFIT:
            pose = from_pose(step.pose)
            self._ease_into_line([name for name in meetings if self._is_near(name, pose)], pose)
        paths = {name: [pose @ from_pose(at) for at in move.path] for move in step.moves for name in move.parts}
        for move in step.moves:
            self._carry(move.parts, self._targets[move.parts[0]], paths[move.parts[0]][0])
        for k in range(len(step.moves[0].path) - 1):
            for share in _eased(max(self._duration(name, *path[k : k + 2]) for name, path in paths.items()) + 0.3):
                self._targets |= {name: screw(path[k], path[k + 1], share) for name, path in paths.items()}
                self._tick()
        for _ in _eased(0.2):
            self._tick()

    def _meetings(self, step: Step) -> dict[str, Array]:
        """Each part of the product that the moved ones meet, with the points at which they do."""
        scene = self._scene
        onto = self._scene.indices(step.onto)
        points = defaultdict[str, list[Array]](list)
        for part in sorted(scene.indices(step.moved)):
            for other in sorted(scene.neighbours[part] & onto):
                points[scene.names[other]].append(scene.contacts(part, other).points)
        return {name: np.vstack(found) for name, found in points.items()}

    def _aim(self, meetings: dict[str, Array], planned: Array) -> Array:
        """The pose that best meets all mating parts that have only settled."""
        mates = [name for name in meetings if self._is_near(name, planned)]
        if not mates:
            return planned
        # Points round each one keep its own turn in the fit where the contacts lie on a line.
        marks = {name: np.vstack([meetings[name], meetings[name].mean(axis=0) + _MARKS]) for name in mates}
        modelled = np.vstack(list(marks.values()))
        actual = np.vstack([apply(self._pose_of(name), points) for name, points in marks.items()])
        turn = Rotation.align_vectors(actual - actual.mean(axis=0), modelled - modelled.mean(axis=0))[0]
        pose = translation(actual.mean(axis=0) - turn.apply(modelled.mean(axis=0)))
        pose[:3, :3] = turn.as_matrix()
        return pose

    def _misfit(self, meetings: dict[str, Array], aim: Array) -> float:
        """How far the mating parts that have only settled are from any one pose."""
        gaps = [
            np.linalg.norm(apply(self._pose_of(name), points) - apply(aim, points), axis=1).max()
            for name, points in meetings.items()
            if self._is_near(name, aim)
        ]
        return max(gaps, default=0.0)

    def _ease_into_line(self, mates: list[str], planned: Array) -> None:
        """Where loose parts have settled against each other, fingers guide them all until the new one is in."""
        self.hold({*self._hands, *mates})
        self.line_up(dict.fromkeys(mates, planned))

    def _pose_of(self, name: str) -> Array:
        return inverse(self._world.link_pose(self._table_link)) @ self._world.part_pose(name)

    def _duration(self, name: str, start: Array, end: Array) -> float:
        centre = self._scene.centre_of_mass(self._scene.indices([name]))
        length = math.dist(apply(start, centre), apply(end, centre))
        angle = axis_angle(end @ inverse(start))[1]
        return max(length / _INSERT_SPEED, angle / _TURN_SPEED)

    def turn_over(self, names: list[str], start: Array, end: Array) -> None:
        self.hold({*self._hands, *names})
        self._carry(names, start, end)

    def _carry(self, names: list[str], start: Array, end: Array) -> None:
        """Up, across while turning, and down. The parts keep their places relative to each other."""
        offsets = {name: inverse(start) @ self._targets[name] for name in names}
        centre = self._scene.centre_of_mass(self._scene.indices(names))
        origin, goal = apply(start, centre), apply(end, centre)
        height = max(origin[2], goal[2]) + 2 * self._scene.size
        corners = [origin, np.append(origin[:2], height), np.append(goal[:2], height), goal]
        axis, angle = axis_angle(end @ inverse(start))
        for leg in range(3):
            for share in _eased(_FREE_TIME * (1 + (leg > 0))):
                turn = rotation(axis, angle * min(1.0, max(0.0, leg - 1 + share)))
                at = corners[leg] + share * (corners[leg + 1] - corners[leg])
                moved = translation(at) @ turn @ translation(-origin) @ start
                self._targets |= {name: moved @ offset for name, offset in offsets.items()}
                self._tick()


def _eased(seconds: float) -> list[float]:
    return ((1 - np.cos(np.linspace(0, math.pi, math.ceil(seconds / TIME_STEP) + 1))) / 2).tolist()
