"""What a part collides with in Gazebo.

DART's contacts between two meshes are slow, and make resting parts creep. So each part's convex pieces are
shaved a little and meet only in a collision, while small spheres at the corners of its resting faces bear it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from asap.execution.part_shapes import part_pieces
from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.geometry.tree import Tree, build_tree, cast_rays, depths_and_feet
from asap.model.assembly import Array
from asap.model.plan import Plan
from asap.model.transforms import apply, from_pose
from asap.robot.gripper import Gripper
from asap.robot.kinematics import Kinematics

_SHAVED, _FOOT_RADIUS = 3e-4, 1e-3  # m; less for thin parts
_CLEARANCE = 6e-4  # m: a part may come to rest on what is this near
_ON_GROUND, _BITE = 1e-4, 2e-5  # m; a foot starts in contact, so that the part does not drop for one step
_FLUSH = 1.5e-4  # m: what is this near to touching does, or a shaft's narrow facet would not keep it still
_SAMPLES, _CANDIDATES = 60_000, 1000
_DOWNWARD, _SAME_FACE, _LEVEL = np.cos(np.radians([45, 20, 1]))
_SPAN = 0.85  # of a patch, so that a part that is a little off still has its feet on it


@dataclass(frozen=True, eq=False)
class Shape:
    triangles: Array  # (n, 3, 3), in the assembly frame
    feet: Array  # centres of the spheres
    foot_radius: float


def part_shapes(plan: Plan, scene: Scene) -> list[Shape]:
    assert plan.cell is not None
    thinnest = min(float((solid.high - solid.low).min()) for solid in scene.solids)
    shaved, radius = min(_SHAVED, thinnest / 10), min(_FOOT_RADIUS, thinnest / 3)
    pieces = part_pieces(plan, scene, Gripper(Kinematics(plan.cell)), shaved)
    meshes = [np.vstack([_hull_triangles(piece) for piece in of_part]) for of_part in pieces]
    trees = [build_tree(mesh) for mesh in meshes]
    world_from_assembly = from_pose(plan.steps[-1].pose)
    pickups = {step.moved[0]: from_pose(step.arm.pickup) for step in plan.steps if step.arm is not None}

    shapes = []
    for solid, mesh in zip(scene.solids, meshes):
        points, normals = solid.sample_surface(_SAMPLES, np.random.default_rng(0))
        centres = points - radius * normals
        on_bench = pickups[solid.name].copy()
        on_bench[2, 3] -= plan.cell.settings.pickup.z
        lies_alike = np.allclose(on_bench[2], world_from_assembly[2], atol=_ON_GROUND)
        grounds = [world_from_assembly] if lies_alike else [world_from_assembly, on_bench]
        feet = [foot for ground in grounds for foot in _on_ground(solid, centres, radius, ground)]
        down = normals @ world_from_assembly[2, :3] < -_DOWNWARD
        for other, tree in zip(scene.solids, trees):
            if other is not solid:
                feet += _on_part(solid, centres[down], normals[down], radius, other, tree, world_from_assembly[2, :3])
        shapes.append(Shape(mesh, np.reshape(feet, (-1, 3)), radius))
    return shapes


def _fit_inside(solid: Solid, centres: Array, radius: float, wanted: Array) -> Array:
    """Those of the wanted spheres that do not stick out of the part's sides."""
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(wanted))[:_CANDIDATES]
    return chosen[depths_and_feet(solid.tree, centres[chosen])[0] > 0.95 * radius]


def _on_ground(solid: Solid, centres: Array, radius: float, ground_from_assembly: Array) -> list[Array]:
    heights = apply(ground_from_assembly, centres)[:, 2] - radius
    low = _fit_inside(solid, centres, radius, heights < _ON_GROUND)
    return _corners(centres[low] - (heights[low, None] + _BITE) * ground_from_assembly[2, :3])


def _on_part(
    solid: Solid, centres: Array, normals: Array, radius: float, other: Solid, shaved: Tree, up: Array
) -> Iterator[Array]:
    """Feet that leave the same gap to another part's shaved pieces as the real surfaces do."""
    runs, faces = cast_rays(other.tree, centres, normals)
    near = (runs < radius + _CLEARANCE) & (np.einsum("ij,ij->i", faces, normals) < -_SAME_FACE)
    near = _fit_inside(solid, centres, radius, near)
    centres, normals, runs = centres[near], normals[near], np.maximum(runs[near], radius)
    to_pieces, faces = cast_rays(shaved, centres, normals)
    left = (np.abs(to_pieces - runs) < 2 * _SHAVED) & (np.einsum("ij,ij->i", faces, normals) < -_SAME_FACE)
    while left.any():
        patch = left & (normals @ normals[left][np.argmin(normals[left] @ up)] > _SAME_FACE)
        left &= ~patch
        nearest = runs[patch].min()
        patch &= runs <= nearest + _FLUSH
        alike = faces @ np.median(faces[patch], axis=0)
        patch &= alike >= alike[patch].max() * _LEVEL  # a foot on a rounded edge would slide off it
        yield from _corners(centres[patch] + (to_pieces[patch, None] - nearest + _BITE) * normals[patch])


def _corners(points: Array) -> list[Array]:
    """Up to four points that span a flat patch."""
    if len(points) <= 4:
        return list(points)
    spread = points - points.mean(axis=0)
    flat = spread @ np.linalg.eigh(spread.T @ spread)[1][:, 1:]
    flat /= np.maximum(np.abs(flat).max(axis=0), 1e-12)
    aims = _SPAN * flat[(flat @ [[1, 1, -1, -1], [1, -1, 1, -1]]).argmax(axis=0)]
    return list(points[np.unique(np.linalg.norm(flat[:, None] - aims, axis=2).argmin(axis=0))])


def _hull_triangles(points: Array) -> Array:
    corners = points[ConvexHull(points, qhull_options="QJ").simplices]
    inward = np.linalg.det(corners - points.mean(axis=0)) < 0
    return np.where(inward[:, None, None], corners[:, ::-1], corners)
