"""The poses in which a group may stand while it is built."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.geometry.scene import Parts, Scene
from asap.model.options import UP_AXES
from asap.model.plan import Vice
from asap.physics.poses import resting_poses, set_down, tipping_angle

_POSES = 5
_SAME_UP = 0.9999  # cosine
_STEADY = 0.05  # rad of tilt that a further pose has to bear


class RestingPoses:
    """World from assembly frame, for any group. `up` and the fixed parts limit the choice."""

    def __init__(self, scene: Scene, up: str | None, fixed: Parts) -> None:
        self._scene = scene
        self._up = up
        self._fixed = fixed
        self._resting: dict[Parts, list[Array]] = {}

    def vice_at(self, world_from_assembly: Array) -> Vice | None:
        """The vice that holds the main part in one of these poses."""
        return None

    def may_turn(self, parts: Parts) -> bool:
        return self._up is None and not parts & self._fixed

    def first(self, parts: Parts, preferred_up: Array | None = None) -> list[Array]:
        """Poses for the finished group. `preferred_up`, or else upright as modelled, is first if it rests so."""
        scene = self._scene
        fixed = parts & self._fixed
        points = self._scene.hull_points(parts)
        preferred = np.array([0.0, 0.0, 1.0]) if preferred_up is None else preferred_up
        if self._up is not None:
            ups = [np.array(UP_AXES[self._up], dtype=float)]
        elif fixed:
            feet = scene.hull_points(fixed)
            ups = [preferred, *(rest.up for rest in resting_poses(feet, scene.centre_of_mass(fixed), 2 * _POSES))]
            ups = [up for up in ups if (feet @ up).min() <= (points @ up).min() + scene.tolerance] or [preferred]
        else:
            ups = [pose[2, :3] for pose in self.resting(parts)]
            if tipping_angle(points, scene.centre_of_mass(parts), preferred, scene.tolerance) > 0:
                ups.insert(0, preferred)
        return [set_down(points, up) for k, up in enumerate(ups) if all(up @ other < _SAME_UP for other in ups[:k])]

    def resting(self, parts: Parts) -> list[Array]:
        if parts not in self._resting:
            scene = self._scene
            points = self._scene.hull_points(parts)
            centre = scene.centre_of_mass(parts)
            largest = max(sorted(parts), key=scene.masses.__getitem__)
            ups = [rest.up for rest in resting_poses(points, centre, _POSES)]
            # A round product's five likeliest poses are all facets of its side, so its ends follow them.
            for up in (sign * axis for axis in scene.solids[largest].axes[:3] for sign in (1, -1)):
                is_new = all(up @ other < _SAME_UP for other in ups)
                if is_new and tipping_angle(points, centre, up, scene.tolerance) > _STEADY:
                    ups.append(up)
            self._resting[parts] = [set_down(points, up) for up in ups]
        return self._resting[parts]
