"""An exploded view: each part drawn back along the way that it came in."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, from_pose, upright
from asap.model.plan import Plan

_GAP = 0.08  # of the product's longest side


def exploded_offsets(plan: Plan) -> dict[str, Array]:
    """How far to shift each part, in the assembly frame. Without steps, parts just move away from the middle."""
    points = {part.name: part.vertices[:: 1 + len(part.vertices) // 400] for part in plan.assembly.parts}
    if not points:
        return {}
    boxes = {name: np.array([cloud.min(axis=0), cloud.max(axis=0)]) for name, cloud in points.items()}
    if not plan.steps:
        centre = np.mean([box.mean(axis=0) for box in boxes.values()], axis=0)
        return {name: 1.5 * (box.mean(axis=0) - centre) for name, box in boxes.items()}
    gap = _GAP * float(plan.assembly.size.max())
    offsets = {name: np.zeros(3) for name in points}
    for step in plan.steps:
        standing = list(step.onto)
        for move in step.moves:
            own = np.vstack([points[name] for name in move.parts])
            low, high = own.min(axis=0), own.max(axis=0)
            outward = apply(from_pose(move.path[0]), (low + high) / 2) - (low + high) / 2
            if standing and outward.any():
                # It follows the part that it sits in, so that a bolt stays in line with its hole.
                shared = [np.minimum(high, boxes[name][1]) - np.maximum(low, boxes[name][0]) for name in standing]
                seat = standing[int(np.maximum(np.array(shared) + gap / 10, 0).prod(axis=1).argmax())]
                group = np.vstack([points[name] + offsets[name] for name in move.parts]) + offsets[seat]
                others = [points[name] + offsets[name] for name in standing]
                shift = offsets[seat] + _clearing(group, others, outward / np.linalg.norm(outward), gap)
                offsets.update({name: offsets[name] + shift for name in move.parts})
            standing += move.parts
    return offsets


def _clearing(group: Array, others: list[Array], outward: Array, gap: float) -> Array:
    """The shortest shift along `outward` after which the group's box meets no other's."""
    turn = upright(outward)[:3, :3]
    own, *rest = (np.array([seen.min(axis=1), seen.max(axis=1)]) for seen in (turn @ x.T for x in (group, *others)))
    in_line = [box[:, 2] for box in rest if (box[0, :2] < own[1, :2]).all() and (own[0, :2] < box[1, :2]).all()]
    distance = gap
    for bottom, top in sorted(map(tuple, in_line)):
        if own[1, 2] + distance + gap > bottom:
            distance = max(distance, top + gap - own[0, 2])
    return distance * outward
