"""A PyBullet world that holds a cell and a plan's parts. All that goes in or comes out is in SI units.

Inside, lengths are multiplied by SCALE. PyBullet's margins and thresholds are fixed lengths, which in
metres would be wider than any ordinary clearance.

Shapes are loaded with their faces known (the SAT features). A face then rests on all its corners at once. Otherwise
PyBullet finds one point in each step, and resting parts rock and creep.
"""

from __future__ import annotations

import colorsys
import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from asap.execution.bullet_files import cylinder_obj, facets_obj, hulls_obj, part_urdf, scaled_urdf
from asap.geometry.solid import Solid
from asap.model.assembly import Array
from asap.model.cell import WorkCell
from asap.model.errors import InputError
from asap.model.transforms import apply, from_pose, inverse, quaternion, translation
from asap.robot.gripper import GRAVITY

SCALE = 40.0
TIME_STEP = 1 / 240
ITERATIONS = 50
_FIXTURE_DENSITY, _FIXTURE_FRICTION = 1e5, 0.3  # it is heavy so that its constraint is stiff
_FIRM = 1e3 * SCALE  # N, and so many N m over SCALE
_BRAKING, _AIR = 150.0, 0.04  # damping, per second: at which a part sinks by 30 mm/s; and PyBullet's own
_GAIN = 0.5  # of a motor's error, corrected in each time step
# Collision groups; the first two are PyBullet's own.
_LOOSE, _SHELF, _REACHING, _FOOT, _FIXTURE, _SECOND = 1, 2, 4, 8, 16, 32
_TOUCHES = {
    _REACHING: _LOOSE | _SHELF | _FIXTURE | _SECOND,
    _SECOND: _LOOSE | _SHELF | _FIXTURE | _REACHING,
    _FOOT: _LOOSE,
    _FIXTURE: _LOOSE | _REACHING | _SECOND,
}


@contextmanager
def _silenced() -> Iterator[None]:
    """PyBullet prints from C, past sys.stdout."""
    sys.stdout.flush()
    saved = {number: os.dup(number) for number in (1, 2)}
    try:
        with Path(os.devnull).open("w") as nowhere:
            for number in saved:
                os.dup2(nowhere.fileno(), number)
        yield
    finally:
        for number, copy in saved.items():
            os.dup2(copy, number)
            os.close(copy)


class BulletWorld:
    def __init__(self, cell: WorkCell, gui: bool) -> None:
        if gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise InputError("--gui needs a display; --record FILE writes an animation without one")
        self._folder = tempfile.TemporaryDirectory(prefix="asap-")
        with _silenced():
            import pybullet

            self.client: Any = _Client(pybullet, pybullet.connect(pybullet.GUI if gui else pybullet.DIRECT))
            urdf = self._write("cell.urdf", scaled_urdf(cell.urdf, SCALE, self._write("cylinder.obj", cylinder_obj())))
            flags = pybullet.URDF_USE_INERTIA_FROM_FILE | pybullet.URDF_USE_SELF_COLLISION
            flags |= pybullet.URDF_INITIALIZE_SAT_FEATURES
            self.robot = self.client.loadURDF(urdf, useFixedBase=True, flags=flags)
        client = self.client
        client.setGravity(0, 0, -GRAVITY * SCALE)
        client.setPhysicsEngineParameter(
            fixedTimeStep=TIME_STEP,
            numSolverIterations=ITERATIONS,
            contactBreakingThreshold=0.01,
            deterministicOverlappingPairs=1,
            enableFileCaching=0,
        )
        infos = [client.getJointInfo(self.robot, index) for index in range(client.getNumJoints(self.robot))]
        self.joints = {info[1].decode(): info[0] for info in infos}
        self.links = {info[12].decode(): info[0] for info in infos}
        for link in self.links.values():
            client.changeDynamics(self.robot, link, linearDamping=0, angularDamping=0)
        self._let_the_arm_hit_its_cell(cell)
        self._efforts = {name: joint.effort for name, joint in cell.joints.items()}
        self._substeps, self._is_anchoring = 1, True
        self._drives: dict[tuple[str, ...], tuple[Array, Array | None]] = {}
        self._strengths: dict[int, float] = {}  # of the constraints
        self.bodies: dict[str, int] = {}
        self.masses: dict[str, float] = {}
        self.fixtures: list[int] = []
        self._assembly_from_body: dict[str, Array] = {}

    def _let_the_arm_hit_its_cell(self, cell: WorkCell) -> None:
        """Bench, table and arms are one body. Of its links, an arm's touch only those that are not its own."""
        groups: dict[str, int] = {}
        for (arm, _), reaching in zip(cell.arms, (_REACHING, _SECOND)):
            groups |= dict.fromkeys(cell.links_from(cell.joints[arm.joints[0]].parent), _FOOT)
            groups |= dict.fromkeys(cell.links_from(cell.joints[arm.joints[1]].child), reaching)
        for name, link in {"": -1, **self.links}.items():
            group = groups.get(name, _FIXTURE)
            self.client.setCollisionFilterGroupMask(self.robot, link, group, _TOUCHES[group])

    def close(self) -> None:
        with _silenced():
            if self.client.isConnected():
                self.client.disconnect()
        self._folder.cleanup()

    def step(self, substeps: int = 1, passing: str | None = None) -> None:
        """Go on by one time step, in so many equal pieces.

        The contacts of a part that is held while `passing` others are found anew in each. One that was kept from
        across a gap would stop it at an edge that it clears.
        """
        if substeps != self._substeps:
            self._substeps = substeps
            self.client.setPhysicsEngineParameter(fixedTimeStep=TIME_STEP / substeps)
            # PyBullet keeps each limit of force as an impulse for the time step of that moment.
            for constraint, strength in self._strengths.items():
                self.client.changeConstraint(constraint, maxForce=strength)
            for joints, (angles, speeds) in self._drives.items():
                self._set_motors(joints, angles, speeds)
        for done in range(substeps):
            if passing is not None:
                self.forget_contacts(passing)
            for joints, (angles, speeds) in self._drives.items():
                if done and speeds is not None:
                    self._set_motors(joints, angles + done / substeps * TIME_STEP * speeds, speeds)
            self.client.stepSimulation()

    def _write(self, name: str, text: str) -> str:
        path = Path(self._folder.name) / name
        path.write_text(text, encoding="utf-8")
        return str(path)

    def add_part(
        self, solid: Solid, pieces: list[Array], cell_from_assembly: Array, density: float, friction: float, drawn: bool
    ) -> None:
        client, number = self.client, len(self.bodies) + len(self.fixtures)
        moments, axes = np.linalg.eigh(solid.bulk.inertia)
        frame = translation(solid.bulk.centre)
        frame[:3, :3] = axes * np.linalg.det(axes)
        scaled = np.diag([SCALE, SCALE, SCALE, 1.0]) @ inverse(frame)
        hulls = self._write(f"hulls{number}.obj", hulls_obj([apply(scaled, piece) for piece in pieces]))
        look = None
        if drawn:
            colour = " ".join(map(str, colorsys.hsv_to_rgb((0.08 + 0.382 * number) % 1, 0.7, 0.95)))
            look = self._write(f"part{number}.obj", facets_obj(apply(scaled, solid.corners))), colour
        inertia = np.maximum(moments, 1e-3 * moments.max()) * density * SCALE**2
        urdf = self._write(f"part{number}.urdf", part_urdf(density * solid.bulk.volume, inertia, hulls, look))
        body = client.loadURDF(
            urdf,
            *self.placement(cell_from_assembly @ frame),
            flags=client.URDF_USE_INERTIA_FROM_FILE | client.URDF_ENABLE_SLEEPING | client.URDF_INITIALIZE_SAT_FEATURES,
        )
        client.changeDynamics(body, -1, lateralFriction=friction**0.5, linearDamping=0, frictionAnchor=1)
        self.bodies[solid.name], self._assembly_from_body[solid.name] = body, frame
        self.masses[solid.name] = density * solid.bulk.volume

    def add_fixture(
        self, wall: Solid, pieces: list[Array], cell_from_assembly: Array, link: str | None, drawn: bool
    ) -> None:
        """Fixed to a link of the robot, or else to the world. It touches neither the bench nor the table."""
        self.add_part(wall, pieces, cell_from_assembly, _FIXTURE_DENSITY, _FIXTURE_FRICTION, drawn)
        self.client.changeDynamics(self.bodies[wall.name], -1, frictionAnchor=False)
        self.keep_awake(wall.name)
        self.fix(wall.name, link=link, erp=0.8)
        self.client.setCollisionFilterGroupMask(self.bodies[wall.name], -1, _SHELF, _LOOSE | _REACHING | _SECOND)
        del self.masses[wall.name]
        self.fixtures.append(self.bodies.pop(wall.name))

    def anchor_contacts(self, anchored: bool) -> None:
        """Whether the parts' new contacts are anchored. Those do not creep, but they keep their first normal.

        So one that began across a gap would stop a part that passes with room to spare.
        """
        if anchored != self._is_anchoring:
            self._is_anchoring = anchored
            for body in self.bodies.values():
                self.client.changeDynamics(body, -1, frictionAnchor=anchored)

    def brake(self, parts: list[str], is_braked: bool) -> None:
        """Let parts move only slowly. Where they come to rest, or whether they fall, does not depend on that."""
        linear, angular = (_BRAKING, _BRAKING) if is_braked else (0.0, _AIR)
        for part in parts:
            self.client.changeDynamics(self.bodies[part], -1, linearDamping=linear, angularDamping=angular)

    def forget_contacts(self, part: str) -> None:
        """PyBullet finds a body's contacts anew when its collision group is set."""
        self.client.setCollisionFilterGroupMask(self.bodies[part], -1, _LOOSE, -1)

    def fix(
        self, part: str, holder: str | None = None, link: str | None = None, strength: float = _FIRM, erp: float = 0.2
    ) -> int:
        """Fix a part as it lies to another part, to a link of the robot, or else to the world. `strength` is in N."""
        client, zero, pose = self.client, (0, 0, 0), self.body_pose(part)
        own, first, second = (self.bodies[part], -1), np.eye(4), np.eye(4)
        if holder is not None:
            ends, first = ((self.bodies[holder], -1), own), inverse(self.body_pose(holder)) @ pose
        elif link is not None:
            ends, first = ((self.robot, self.links[link]), own), inverse(self.link_pose(link, True)) @ pose
        else:
            ends, second = (own, (-1, -1)), pose
        positions, turns = zip(self.placement(first), self.placement(second))
        constraint = client.createConstraint(*ends[0], *ends[1], client.JOINT_FIXED, zero, *positions, *turns)
        client.changeConstraint(constraint, erp=erp)
        self.set_strength(constraint, strength)
        return constraint

    def set_strength(self, constraint: int, strength: float) -> None:
        self._strengths[constraint] = strength * SCALE
        self.client.changeConstraint(constraint, maxForce=strength * SCALE)

    def unfix(self, constraint: int) -> None:
        del self._strengths[constraint]
        self.client.removeConstraint(constraint)

    def put(self, part: str, cell_from_assembly: Array) -> None:
        """Set a part somewhere, at rest."""
        body = self.bodies[part]
        self.client.resetBasePositionAndOrientation(body, *self.placement(self.body_pose(part, cell_from_assembly)))
        self.client.changeDynamics(body, -1, activationState=self.client.ACTIVATION_STATE_WAKE_UP)

    def is_near_others(self, parts: list[str]) -> bool:
        """Whether the box round one of these parts meets that of another part, or of a fixture."""
        own = {self.bodies[part] for part in parts}
        boxes = (self.client.getOverlappingObjects(*self.client.getAABB(body)) or () for body in own)
        return any(other != self.robot and other not in own for box in boxes for other, _ in box)

    def speed(self, part: str) -> float:
        return math.hypot(*self.client.getBaseVelocity(self.bodies[part])[0]) / SCALE

    def let_sleep(self, part: str) -> None:
        """Leave a part where it is until something comes near it, as PyBullet would after two seconds of rest."""
        self.client.changeDynamics(self.bodies[part], -1, activationState=self.client.ACTIVATION_STATE_SLEEP)

    def keep_awake(self, part: str) -> None:
        for state in (self.client.ACTIVATION_STATE_DISABLE_SLEEPING, self.client.ACTIVATION_STATE_WAKE_UP):
            self.client.changeDynamics(self.bodies[part], -1, activationState=state)

    def pass_through(self, first: str, second: str) -> None:
        self.client.setCollisionFilterPair(self.bodies[first], self.bodies[second], -1, -1, 0)

    def add_shelf(self, centre: Array, half_size: Array) -> None:
        client = self.client
        shape = client.createCollisionShape(client.GEOM_BOX, halfExtents=half_size * SCALE)
        look = client.createVisualShape(client.GEOM_BOX, halfExtents=half_size * SCALE, rgbaColor=(0.7, 0.7, 0.7, 1))
        client.createMultiBody(0, shape, look, centre * SCALE)

    @staticmethod
    def placement(transform: Array) -> tuple[list[float], list[float]]:
        return (transform[:3, 3] * SCALE).tolist(), quaternion(transform).tolist()

    def body_pose(self, part: str, cell_from_assembly: Array | None = None) -> Array:
        """Cell from the frame of a part's body: as simulated, or for a given pose of the part."""
        if cell_from_assembly is not None:
            return cell_from_assembly @ self._assembly_from_body[part]
        position, turn = self.client.getBasePositionAndOrientation(self.bodies[part])
        return from_pose([*np.divide(position, SCALE), *turn])

    def part_pose(self, part: str) -> Array:
        """Cell from assembly frame."""
        return self.body_pose(part) @ inverse(self._assembly_from_body[part])

    def link_pose(self, link: str, centre_of_mass: bool = False) -> Array:
        state = self.client.getLinkState(self.robot, self.links[link], computeForwardKinematics=True)
        position, turn = state[:2] if centre_of_mass else state[4:6]
        return from_pose([*np.divide(position, SCALE), *turn])

    def angles(self, joints: list[str]) -> Array:
        return np.array(
            [state[0] for state in self.client.getJointStates(self.robot, [self.joints[j] for j in joints])]
        )

    def drive(self, joints: list[str], angles: Array, speeds: Array | None = None) -> None:
        """Give motors new targets. They pull no harder than the URDF allows."""
        self._drives = {others: drive for others, drive in self._drives.items() if set(others).isdisjoint(joints)}
        self._drives[tuple(joints)] = angles, speeds
        self._set_motors(joints, angles, speeds)

    def _set_motors(self, joints: Sequence[str], angles: Array, speeds: Array | None) -> None:
        self.client.setJointMotorControlArray(
            self.robot,
            [self.joints[name] for name in joints],
            self.client.POSITION_CONTROL,
            targetPositions=angles.tolist(),
            targetVelocities=[0.0] * len(joints) if speeds is None else speeds.tolist(),
            forces=[self._efforts[name] * SCALE**2 for name in joints],
            positionGains=[_GAIN] * len(joints),
        )

    def start_at(self, joints: list[str], angles: Array) -> None:
        """Put joints somewhere before the simulation begins."""
        for name, angle in zip(joints, angles.tolist()):
            self.client.resetJointState(self.robot, self.joints[name], angle)
            self.drive([name], np.array([angle]))  # each on its own, since they need not move together later

    def picture(self, eye: Array, target: Array, width: int, height: int) -> Array:
        """An RGB image, drawn without a display."""
        client = self.client
        view = client.computeViewMatrix(eye * SCALE, target * SCALE, (0, 0, 1))
        lens = client.computeProjectionMatrixFOV(36, width / height, 0.05 * SCALE, 6 * SCALE)
        light = {"lightDirection": (1.0, 0.6, 2.0), "lightAmbientCoeff": 0.6, "lightDiffuseCoeff": 0.45}
        image = client.getCameraImage(
            width, height, view, lens, renderer=client.ER_TINY_RENDERER, flags=client.ER_NO_SEGMENTATION_MASK, **light
        )
        return np.array(image[2], dtype=np.uint8).reshape(height, width, 4)[..., :3]


class _Client:
    """The pybullet module, bound to one connection."""

    def __init__(self, module: Any, connection: int) -> None:
        self._module, self._connection = module, connection

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._module, name)
        if callable(member) and name != "error":
            member = partial(member, physicsClientId=self._connection)
        setattr(self, name, member)
        return member
