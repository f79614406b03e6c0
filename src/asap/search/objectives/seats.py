"""Where a group touches what it goes onto, and how open that place is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, inverse
from asap.geometry.contacts import table_contacts
from asap.geometry.scene import Parts, Scene

_SLACK = np.sin(np.radians(15))  # without it, a slot would count as no more open than a hole
_HEADINGS = 2000
_PINCHED = 0.1  # sine of the least clearance that is more than the meshing's noise


def _spread_on_sphere(count: int) -> Array:
    heights = 1 - (2 * np.arange(count) + 1) / count
    angles = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack(
        [np.sqrt(1 - heights**2) * np.cos(angles), np.sqrt(1 - heights**2) * np.sin(angles), heights]
    )


_SPHERE = _spread_on_sphere(_HEADINGS)


@dataclass(frozen=True, eq=False)
class Seat:
    """Contacts in the assembly frame. Their normals point into the group."""

    points: Array
    normals: Array

    @cached_property
    def _distinct(self) -> Array:
        return self.normals[np.unique(np.round(self.normals * 30) @ [1, 100, 10000], return_index=True)[1]]

    @cached_property
    def openness(self) -> float:
        """The share of all directions from which the group could come, give or take the slack."""
        return round(float(((_SPHERE @ self._distinct.T).min(axis=1, initial=1.0) >= -_SLACK).mean()), 2)

    @cached_property
    def direction(self) -> Array | None:
        """The way out at the widest angle to all contacts, among the ways that opposed contacts leave."""
        from scipy.optimize import nnls

        normals = self._distinct
        for _ in range(3):
            if not len(normals):
                break
            # The point of the normals' hull that is nearest to the origin.
            weights = nnls(np.vstack([normals.T, np.ones(len(normals))]), [0.0, 0.0, 0.0, 1.0], maxiter=1000)[0]
            nearest = weights @ normals / weights.sum()
            if np.linalg.norm(nearest) > _PINCHED:
                return nearest / np.linalg.norm(nearest)
            _, spreads, axes = np.linalg.svd(normals[weights > _PINCHED * weights.max()], full_matrices=False)
            pinched = axes[spreads > 2 * _PINCHED]
            normals = normals - normals @ pinched.T @ pinched
            lengths = np.linalg.norm(normals, axis=1)
            normals = normals[lengths > 2 * _PINCHED] / lengths[lengths > 2 * _PINCHED, None]
        return None


class Seats:
    """The contacts on which a group comes to sit."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._known: dict[tuple[Parts, Parts, bytes], Seat] = {}

    def of(self, group: Parts, onto: Parts, world_from_assembly: Array | None) -> Seat:
        """With the table's contacts too, given a pose."""
        scene = self._scene
        pose = world_from_assembly
        near = onto & frozenset().union(*(scene.neighbours[part] for part in group))
        if pose is not None and (scene.hull_points(group) @ pose[2, :3]).min() + pose[2, 3] > scene.reach:
            pose = None
        key = (group, near, b"" if pose is None else pose[2].round(9).tobytes())
        if key not in self._known:
            touches = [scene.contacts(a, b) for a in sorted(group) for b in sorted(scene.neighbours[a] & near)]
            points, normals = (
                [np.empty((0, 3)), *(getattr(c, name) for c in touches)] for name in ("points", "normals")
            )
            if pose is not None:
                feet = table_contacts(apply(pose, scene.hull_points(group)), scene.reach)
                points.append(apply(inverse(pose), feet.points))
                normals.append(feet.normals @ pose[:3, :3])
            self._known[key] = Seat(np.vstack(points), np.vstack(normals))
        return self._known[key]
