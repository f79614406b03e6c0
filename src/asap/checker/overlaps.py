"""Whether the overlaps that a plan relies on can be real, and are stated."""

from __future__ import annotations

from collections.abc import Iterator

from asap.geometry.scene import Scene
from asap.model.plan import Plan
from asap.physics.overlaps import overlap_notes, unexplained_overlaps


def overlap_faults(plan: Plan, scene: Scene) -> Iterator[str]:
    groups = [scene.indices(group) for group in plan.preassembled]
    for pair in unexplained_overlaps(scene, groups, {scene.indices(pair) for pair in plan.overlaps}):
        yield f"{' and '.join(scene.named(pair))} lie deep in each other, and that is no thread or press fit"
    for note in overlap_notes(scene, groups, slight=False):
        if note not in plan.assumptions:
            yield f"the assumptions do not say: {note}"
