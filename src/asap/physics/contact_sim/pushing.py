"""The simulator without gravity or friction: a force or a torque slides one body along the rest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asap.core.arrays import Array
from asap.geometry.bvh import new_stack
from asap.geometry.compiled import Vec, advance, compiled, cross, inner, norm, placed, scale, store, sub, turned, vec
from asap.geometry.field import Field
from asap.geometry.probes import Probes
from asap.geometry.scene import Parts, Scene
from asap.physics.contact_sim.contact_step import GAP, POINT, move_body, take_step
from asap.physics.contact_sim.touching import Pairs, gather, pair_up, room_for_contacts

_STIFFNESS = 5e3  # against a mass of 1
_GIVE = 0.15  # tolerances that a step may end pressed in
_MAX_GAIN = 8.0  # a force nearly square to the free direction is raised this much at most
_STUCK = 0.04  # of a stride
_HALVINGS = 4
_PIVOT_GYRATION = 0.15  # of the radius: a body pushed where it touches turns easily
_OVERHEAD = 150  # of a step, in contacts


class Pusher:
    """Moves the group `moving` among `fixed`. A pose is its displacement in the assembly frame."""

    def __init__(
        self, scene: Scene, moving: Parts, fixed: Parts, probes: Callable[[int], Probes], sinking: float
    ) -> None:
        pairs = [(a, b) for a in sorted(moving) for b in sorted(fixed)]
        self._scene = scene
        self._pairs = pair_up(scene, pairs, dict.fromkeys(moving, 0), probes, sinking, lambda a, b: _STIFFNESS)
        self._contacts = room_for_contacts(4000)
        hull = scene.hull_points(moving)
        headings = np.random.default_rng(0).normal(size=(3, 40))
        self.tips = hull[np.unique((hull @ headings).argmax(axis=0))]  # they stand for its extent
        self.centre = scene.centre_of_mass(moving)
        self.radius = float(np.sqrt(np.mean(np.sum((self.tips - self.centre) ** 2, axis=1))))
        self.meeting = np.zeros((1, 3))  # where the parts met, at the end of the last push
        self.work = 0  # contacts handled, which stands for time and is the same on every machine

    def push(
        self, pose: Array, twist: Array, stride: float, steps: int, carried: bool = False, at_contact: bool = False
    ) -> Array:
        """The poses after each of at most `steps` steps; fewer if it jams.

        `twist` is the velocity of the centre and the spin that the body would take if it were free.
        If `carried`, it is given in the body's frame and turns with it. `at_contact` moves the centre to where
        the parts meet: pushed at its centre of mass, a ring on a long handle would only wedge on its rod.
        """
        poses = np.zeros((steps + 1, 4, 4))
        poses[0], poses[:, 3, 3] = pose, 1.0
        body, action = (self.centre, self.radius, self.tips), (twist, carried, at_contact)
        field = self._scene.field  # of whichever thread pushes now
        taken, work = _push(field, self._pairs, body, action, float(stride), poses, self._contacts, self.meeting)
        self.work += work + _OVERHEAD * (taken + 1)
        return poses[1 : taken + 1]


@inner
def _travel(tips: Array, pose: Array, centre: Vec, motion: Array) -> float:
    """The furthest that a point of the body moves."""
    furthest = 0.0
    for tip in range(len(tips)):
        lever = sub(placed(pose, vec(tips, tip, 0)), centre)
        furthest = max(furthest, norm(advance(vec(motion, 0, 0), cross(vec(motion, 0, 3), lever), 1.0)))
    return furthest


@inner
def _meeting(contacts: Array, count: int, stride: float, otherwise: Vec) -> Vec:
    """The middle of the contacts, in which the narrowest count most."""
    total, weights = scale(otherwise, 1e-9), 1e-9
    for c in range(count):
        weight = 1 / (0.1 + max(contacts[c, GAP], 0.0) / stride) ** 2
        total, weights = advance(total, vec(contacts, c, POINT), weight), weights + weight
    return scale(total, 1 / weights)


@compiled
def _push(
    field: Field,
    pairs: Pairs,
    body: tuple[Array, float, Array],
    action: tuple[Array, bool, bool],
    stride: float,
    path: Array,
    contacts: Array,
    meeting: Array,
) -> tuple[int, int]:
    home, tips, stack = (body[0][0], body[0][1], body[0][2]), body[2], new_stack()
    twist, carried, at_contact = action
    gyration = (_PIVOT_GYRATION if at_contact else 0.6) * body[1]
    poses, centres, inertias = np.zeros((2, 4, 4)), np.zeros((1, 3)), np.zeros((1, 6, 6))
    free, wish, motion, back, pose = np.zeros((1, 6)), np.zeros((1, 6)), np.zeros((1, 6)), np.zeros((1, 6)), poses[0]
    for i in range(3):
        inertias[0, i, i], inertias[0, 3 + i, 3 + i], poses[1, i, i] = 1.0, gyration**2, 1.0
    zero = (0.0, 0.0, 0.0)
    move_body(path[0], zero, zero, zero, pose)
    count, depth = gather(field, pairs, poses, stride, False, contacts, stack)
    gain, reach, work = 1.0, stride, count
    for step in range(1, len(path)):
        start, limit = path[step - 1], max(_GIVE, depth)
        centre = placed(start, home)
        store(meeting, 0, 0, _meeting(contacts, count, stride, centre))
        centre = vec(meeting, 0, 0) if at_contact else centre
        store(centres, 0, 0, centre)
        for half in (0, 3):
            wanted = (twist[half], twist[half + 1], twist[half + 2])
            store(free, 0, half, turned(start, wanted) if carried else wanted)
        factor = reach / (_travel(tips, start, centre, free) + 1e-300)
        while True:
            for half in (0, 3):
                store(wish, 0, half, scale(vec(free, 0, half), factor * gain))
            motion.fill(0.0)
            take_step(contacts, count, centres, inertias, wish, 0.0, 0.0, motion)
            travel, work = _travel(tips, start, centre, motion), work + count
            if travel > 0.3 * reach or gain >= _MAX_GAIN:
                break
            gain *= 2.9
        if not travel > _STUCK * reach:
            return step - 1, work
        share = min(1.0, reach / travel)
        gain = max(1.0, gain * share)
        wish.fill(0.0)
        for halving in range(_HALVINGS + 1):
            if halving == _HALVINGS:
                return step - 1, work
            move_body(start, centre, scale(vec(motion, 0, 0), share), scale(vec(motion, 0, 3), share), pose)
            count, depth = gather(field, pairs, poses, stride, False, contacts, stack)
            work += count + 20
            if limit < depth < 3.0:  # a curved contact was taken as flat: back out of it
                back.fill(0.0)
                take_step(contacts, count, centres, inertias, wish, 0.0, 0.0, back)
                if _travel(tips, pose, centre, back) < 0.5 * share * travel:
                    move_body(pose, centre, vec(back, 0, 0), vec(back, 0, 3), pose)
                    count, depth = gather(field, pairs, poses, stride, False, contacts, stack)
                    work += 2 * count
            if depth <= limit:
                reach = min(stride, 1.5 * reach) if halving == 0 else max(share * travel, 0.05 * stride)
                break
            share /= 2.5
        move_body(pose, zero, zero, zero, path[step])
    return len(path) - 1, work
