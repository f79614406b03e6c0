"""What a part collides with in Gazebo.

DART's contacts between two meshes are slow, and make resting parts creep. So each part's convex pieces are
shaved a little and meet only in a collision, while small spheres at the corners of its resting faces bear it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from asap.execution.part_shapes import part_pieces
from asap.geometry.pockets import narrowed, printable
from asap.geometry.scene import Scene
from asap.geometry.tree import build_tree
from asap.model.assembly import Array
from asap.model.plan import Fixture, Plan
from asap.robot.gripper import Gripper
from asap.robot.kinematics import Kinematics
from asap_nodes.gazebo.feet import SHAVED, Feet, short_of_home

_FOOT_RADIUS = 1e-3  # m; less for thin parts


@dataclass(frozen=True, eq=False)
class Shape:
    triangles: Array  # (n, 3, 3), in the assembly frame
    feet: Array  # centres of the spheres
    foot_radius: float


def part_shapes(plan: Plan, scene: Scene) -> list[Shape]:
    assert plan.cell is not None
    shaved, radius = _shaved(plan), min(_FOOT_RADIUS, _thinnest(plan) / 3)
    pieces = part_pieces(plan, scene, Gripper(Kinematics(plan.cell)), shaved)
    for name, offset in short_of_home(plan).items():  # unshaved where the fingers push, or it would end that far short
        index, back = plan.assembly.index(name), shaved * offset / np.linalg.norm(offset)
        pieces[index] = [np.vstack([piece, piece + back]) for piece in pieces[index]]
    meshes = [np.vstack([_hull_triangles(piece) for piece in of_part]) for of_part in pieces]
    feet = Feet(plan, scene, [build_tree(mesh) for mesh in meshes], radius).of_parts()
    return [Shape(mesh, centres, radius) for mesh, centres in zip(meshes, feet)]


def fixture_triangles(plan: Plan, fixture: Fixture) -> Array:
    """In the fixture's frame. The pocket is as much narrower as the parts are, so that they have the planned play."""
    wall = printable(narrowed(fixture, _shaved(plan)))
    return wall.vertices[wall.faces]


def _thinnest(plan: Plan) -> float:
    return min(float(np.ptp(part.vertices, axis=0).min()) for part in plan.assembly.parts)


def _shaved(plan: Plan) -> float:
    return min(SHAVED, _thinnest(plan) / 10)


def _hull_triangles(points: Array) -> Array:
    corners = points[ConvexHull(points, qhull_options="QJ").simplices]
    inward = np.linalg.det(corners - points.mean(axis=0)) < 0
    return np.where(inward[:, None, None], corners[:, ::-1], corners)
