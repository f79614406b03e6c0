"""Antipodal grasps of one part, found by casting rays through it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from asap.geometry.solid import Solid
from asap.geometry.tree import cast_rays
from asap.model.assembly import Array
from asap.robot.grasp_quality import ferrari_canny
from asap.robot.gripper import PAD_GIVE, Gripper

FINGER_ROOM = 0.008  # the fingers open this much wider than the part
NEAR_MARGIN = 0.001  # kept between the gripper and anything that it should not touch
_RAYS, _PAIRS, _APPROACHES = 600, 90, 8
_INSETS = (0.003, 0.015)  # how far the fingertips reach past the pair of points
_SPARE_FORCE = 3.0  # for the forces of insertion
_WEAK = 0.015  # a Ferrari-Canny measure that costs as much as needing all the gripper's force
_OPPOSED = np.cos(np.radians(15))


@dataclass(frozen=True, eq=False)
class Grasps:
    tools: Array  # (n, 4, 4), assembly frame from tool link
    widths: Array
    forces: Array
    costs: Array  # lower is better; about 0 to 2

    def __len__(self) -> int:
        return len(self.widths)


class GraspSampler(Protocol):
    def sample(self, solid: Solid, density: float, seed: int) -> Grasps:
        """Grasps that clear the part and bear its weight, best first."""


class AntipodalSampler:
    def __init__(self, gripper: Gripper) -> None:
        self._gripper = gripper

    def sample(self, solid: Solid, density: float, seed: int) -> Grasps:
        gripper = self._gripper
        frames, spans = _pad_frames(solid, *self._antipodal_pairs(solid, np.random.default_rng(seed)))
        pinch = gripper.pinch(solid, frames, np.minimum(spans + FINGER_ROOM, gripper.max_width))
        with np.errstate(invalid="ignore"):
            strain = gripper.force_needed(solid, density, frames, pinch) / gripper.settings.force
            usable = (strain <= 0.95) & (pinch.width > gripper.min_width + 2 * PAD_GIVE)
            usable &= pinch.width <= gripper.max_width - FINGER_ROOM / 2
        tools, widths = frames[usable], pinch.width[usable]
        tools[:, :3, 3] += pinch.offset[usable, None] * tools[:, :3, 1] - gripper.tip(widths)[:, None] * tools[:, :3, 2]

        margins = ferrari_canny(solid, frames, pinch, gripper.settings.friction, usable)
        off_centre = np.linalg.norm(frames[usable, :3, 3] - solid.bulk.centre, axis=1) / solid.diagonal
        costs = strain[usable] + 0.5 * off_centre + _WEAK / margins
        clear = gripper.clears(solid, tools, widths, np.minimum(widths + FINGER_ROOM, gripper.max_width), NEAR_MARGIN)
        best = np.flatnonzero(clear)[np.argsort(costs[clear], kind="stable")]
        forces = np.clip(
            _SPARE_FORCE * strain[usable] * gripper.settings.force, gripper.settings.min_force, gripper.settings.force
        )
        return Grasps(tools[best], widths[best], forces[best], costs[best])

    def _antipodal_pairs(self, solid: Solid, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Middles, closing axes and spans of point pairs whose normals oppose each other, spread over the part."""
        points, normals = solid.sample_surface(_RAYS, rng)
        # Random points miss the line through the centre of mass, which is the best of all.
        axes = np.vstack([solid.axes, normals[:: _RAYS // 12]])
        starts = solid.bulk.centre + axes * solid.diagonal
        runs, faces = cast_rays(solid.tree, starts, -axes)
        square = np.isfinite(runs) & (np.einsum("ij,ij->i", faces, axes) > _OPPOSED)
        points = np.vstack([starts[square] - runs[square, None] * axes[square], points])
        normals = np.vstack([axes[square], normals])

        # The far side is either that of the first wall, or the furthest that the fingers span.
        reach, skin = self._gripper.max_width, 1e-6
        through, exits = cast_rays(solid.tree, points - skin * normals, -normals)
        back, entries = cast_rays(solid.tree, points - reach * normals, normals)
        spans, far = np.concatenate([reach - back, through + skin]), np.vstack([entries, exits])
        points, normals = np.vstack([points, points]), np.vstack([normals, normals])
        good = (spans > 10 * skin) & (spans < reach) & (np.einsum("ij,ij->i", far, normals) < -_OPPOSED)
        middles, normals, spans = points[good] - normals[good] * spans[good, None] / 2, normals[good], spans[good]
        if not len(spans):
            return middles, normals, spans

        products = (normals[:, :, None] * normals[:, None]).reshape(-1, 9)  # the same for an axis and its reverse
        features = np.column_stack([middles / solid.diagonal, 0.15 * products, spans / solid.diagonal])
        chosen = list(range(min(int(good[: square.sum()].sum()), _PAIRS // 6))) or [0]
        distances = np.min([np.linalg.norm(features - features[index], axis=1) for index in chosen], axis=0)
        while len(chosen) < _PAIRS and distances.max() > 1e-3:
            chosen.append(int(distances.argmax()))
            distances = np.minimum(distances, np.linalg.norm(features - features[chosen[-1]], axis=1))
        return middles[chosen], normals[chosen], spans[chosen]


def _pad_frames(solid: Solid, middles: Array, closing: Array, spans: Array) -> tuple[Array, Array]:
    """Pad frames all round each closing axis, starting from the part's own main axis."""
    references = np.vstack([solid.axes, np.eye(3)])
    slants = np.abs(closing @ references.T)
    first = references[np.where((slants < 0.05).any(axis=1), (slants < 0.05).argmax(axis=1), slants.argmin(axis=1))]
    first = first - closing * np.einsum("ij,ij->i", first, closing)[:, None]
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    # On a thin part, the fingertips have to stop short of the surface that it lies on.
    shallow = np.clip(np.ptp(solid.hull @ references.T, axis=0).min() / 2 - 1.3 * NEAR_MARGIN, 0, _INSETS[0])
    frames = np.tile(np.eye(4), (len(middles), _APPROACHES, len(_INSETS), 1, 1))
    for turn in range(_APPROACHES):
        angle = 2 * np.pi * turn / _APPROACHES
        approach = np.cos(angle) * first + np.sin(angle) * np.cross(closing, first)
        for depth, inset in enumerate((shallow, _INSETS[1])):
            columns = [np.cross(closing, approach), closing, approach, middles + inset * approach]
            frames[:, turn, depth, :3] = np.stack(columns, axis=2)
    return frames.reshape(-1, 4, 4), np.repeat(spans, _APPROACHES * len(_INSETS))
