"""What a part collides with in Gazebo.

DART's contacts between two meshes are slow, and make resting parts creep. So each part's mesh is shaved a
little and meets another only in a collision, while small spheres at the corners of its resting faces bear it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asap.interface.data import Array, Fixture, Plan
from asap.interface.shapes import Scene, Solid, build_tree, depths_and_feet, narrowed, printable
from asap_nodes.gazebo.feet import SHAVED, Feet, short_of_home

_FOOT_RADIUS = 1e-3  # m; less for thin parts
_PASSES, _ENOUGH = 3, 0.9  # the second is a share of the depth to shave


@dataclass(frozen=True, eq=False)
class Shape:
    triangles: Array  # (n, 3, 3), in the assembly frame
    feet: Array  # centres of the spheres
    foot_radius: float


def part_shapes(plan: Plan, scene: Scene) -> list[Shape]:
    radius, pushed, meshes = min(_FOOT_RADIUS, _thinnest(plan) / 3), short_of_home(plan), []
    for index, solid in enumerate(scene.solids):
        overlap = max((scene.overlap(*pair) for pair in scene.near_pairs if index in pair), default=0.0)
        shifts = _inward_shifts(solid, _shaved(plan) + min(overlap / 2, _shaved(plan)))
        if solid.name in pushed:  # unshaved where the fingers push, or it would end that far short
            back = pushed[solid.name] / np.linalg.norm(pushed[solid.name])
            shifts -= np.outer(np.minimum(shifts @ back, 0.0), back)
        meshes.append((solid.vertices + shifts)[solid.faces])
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


def _inward_shifts(solid: Solid, depth: float) -> Array:
    """For each vertex, the shift that moves all faces round it in by about `depth`."""
    normals = solid.area_vectors / np.maximum(solid.areas, 1e-30)[:, None]
    spread, pull = np.zeros((len(solid.vertices), 3, 3)), np.zeros((len(solid.vertices), 3))
    for owners, angles in zip(solid.faces.T, _corner_angles(solid.corners).T):
        np.add.at(spread, owners, angles[:, None, None] * normals[:, :, None] * normals[:, None])
        np.add.at(pull, owners, angles[:, None] * normals)
    damping = (2e-3 * np.trace(spread, axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(3)  # or a spike would fly off
    points = solid.vertices - depth * np.linalg.solve(spread + damping, pull[..., None])[..., 0]
    # Beside a chamfer or fillet that is smaller than `depth`, that leaves a vertex too near the next face.
    near = np.flatnonzero(-depths_and_feet(solid.tree, points, np.inf)[0] < _ENOUGH * depth)
    for _ in range(_PASSES):
        depths, feet = depths_and_feet(solid.tree, points[near])
        shallow = (depths > 0.01 * depth) & (depths < _ENOUGH * depth)
        near, depths, feet = near[shallow], depths[shallow], feet[shallow]
        points[near] = feet + (points[near] - feet) * depth / depths[:, None]
    return points - solid.vertices


def _corner_angles(corners: Array) -> Array:
    ahead, behind = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    return np.arctan2(np.linalg.norm(np.cross(ahead, behind), axis=2), (ahead * behind).sum(axis=2))
