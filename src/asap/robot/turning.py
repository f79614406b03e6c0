"""Turning the product over: in one grasp, by setting it down on the way and grasping again, or by handing it over."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asap.geometry.scene import Parts
from asap.model.assembly import Array
from asap.model.plan import ArmStep, Step
from asap.model.transforms import apply, translation
from asap.paths.ways import Line
from asap.robot.handover import handed_over
from asap.robot.mover import RISE
from asap.robot.pickup import ways_to_lie
from asap.robot.replay import replayed_step
from asap.robot.step_motion import Job
from asap.robot.workshop import Workshop, without

_HANDLES = 2  # of the heaviest parts


def turned_over(shop: Workshop, steps: list[Step], index: int) -> Step | None:
    """Only what joints hold together is tilted."""
    step, arms = steps[index], shop.robot.arms
    onto, job = arms.scene.indices(step.onto), shop.job(steps, index)
    if step.arm is None or step.held or len(shop.statics.bodies(onto)) > 1 or shop.robot.why_not(onto, frozenset(), []):
        return None
    before = replayed_step(replace(shop.plan, steps=steps), index).before.on("table")[frozenset(step.onto)]
    if job.built_at is None:
        job = replace(job, waiting=[*job.waiting, shop.waiting(step)])
    else:
        job = replace(job, beside=[*job.beside, ([job.solid], job.built_at)])
    job = replace(job, solid=arms.solid(onto), onto=[], built_at=before, is_loose=False)
    for part in sorted(onto, key=lambda part: -arms.scene.masses[part])[:_HANDLES]:
        handle = arms.scene.names[part]
        for trips in _ways(shop, job, onto, handle):
            turning = [replace(trip, part=handle) for trip in trips]
            return replace(without(step, "turn_over"), before=[*turning, *step.before])
    return None


def _ways(shop: Workshop, job: Job, group: Parts, handle: str) -> Iterator[list[ArmStep]]:
    if direct := _in_one_grasp(shop, job, group, handle):
        yield [direct]
    middle = apply(job.world_from_assembly, job.solid.bulk.centre)
    for lying, _ in ways_to_lie(job.solid):
        pose = translation([*(middle - apply(lying, job.solid.bulk.centre))[:2], 0.0]) @ lying
        is_new = not any(
            np.allclose(pose[2], end[2], atol=1e-3)
            for end in (job.built_at, job.world_from_assembly)
            if end is not None
        )
        if is_new and shop.robot.fits(group, pose):
            second = _in_one_grasp(shop, replace(job, built_at=pose), group, handle)
            if second and (first := _in_one_grasp(shop, replace(job, world_from_assembly=pose), group, handle)):
                yield [first, second]
    if len(shop.robot.arms.models) > 1:
        yield from (
            trips for _, trips in handed_over(shop, job, group, frozenset(), handle, _down_to(job.world_from_assembly))
        )


def _down_to(pose: Array) -> Line:
    return Line(pose[2, :3], RISE)


def _in_one_grasp(shop: Workshop, job: Job, group: Parts, handle: str) -> ArmStep | None:
    pose, line = job.world_from_assembly, _down_to(job.world_from_assembly)
    choices = shop.gripping(shop.robot.grasps_of(group, job.built_at).choices(frozenset(), pose, line), group, handle)
    return next((trip for _, trip in shop.deliveries(shop.mover(1), job, line, choices)), None)
