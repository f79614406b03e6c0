"""What fixtures spare the operator: placing a part that cannot lie as its grasp needs, and holding the first part."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from asap.model.assembly import Array
from asap.model.plan import Fixture, Plan, Step
from asap.model.transforms import from_pose, translation
from asap.model.trips import held_by_operator, is_plain
from asap.physics.nesting import NestedStatics
from asap.robot.easing import eased
from asap.robot.fixtures import DEPTHS, depths_for, fixture_of, has_room, may_have_nest, stands_in
from asap.robot.workshop import Workshop, brought_by, line_of, without


def from_a_tray(shop: Workshop, index: int) -> Plan | None:
    plan, arms = shop.plan, shop.robot.arms
    step, job = plan.steps[index], shop.job(plan.steps, index)
    moved, onto, pose = arms.scene.indices(step.moved), arms.scene.indices(step.onto), job.world_from_assembly
    line = eased(arms.scene, moved, onto, line_of(step), pose)
    for depth in DEPTHS[1:4] if job.built_at is None else ():
        stands = partial(_stands_in_tray, shop, step.moved, depth)
        grasps = shop.robot.grasps_of(moved, None).in_trays(job.solid, depth, stands)
        choices = shop.gripping(grasps.choices(onto, pose, line), moved, step.moved[0]) if grasps else []
        for way_in, trip in shop.deliveries(shop.mover(1), job, line, choices):
            waiting = translation([0.0, 0.0, -arms.cell.settings.pickup.z]) @ from_pose(trip.pickup)
            tray = fixture_of("tray", step.moved, job.solid, waiting, depth)
            changed = replace(
                plan, steps=[*plan.steps[:index], brought_by(step, way_in, trip), *plan.steps[index + 1 :]]
            )
            if has_room(changed, arms, tray):
                return replace(changed, fixtures=[*plan.fixtures, tray])
    return None


def _stands_in_tray(shop: Workshop, names: list[str], depth: float, pose: Array) -> bool:
    arms = shop.robot.arms
    return stands_in(shop.plan, arms, fixture_of("tray", names, arms.solid(arms.scene.indices(names)), pose, depth))


def steadied_by_nest(shop: Workshop) -> Plan | None:
    """With a nest that does the operator's holds of the first part, which is then grasped above it."""
    plan, arms, first = shop.plan, shop.robot.arms, shop.plan.steps[0]
    if not may_have_nest(plan) or not is_plain(first) or all(held_by_operator(s) != first.moved for s in plan.steps):
        return None
    job, line, moved = shop.job(plan.steps, 0), line_of(first), arms.scene.indices(first.moved)
    pose = job.world_from_assembly
    for depth in depths_for(job.solid, pose):
        nest = fixture_of("nest", first.moved, job.solid, pose, depth)
        steps = _without_holds(shop, nest)
        if steps == plan.steps:
            return None
        above = shop.robot.grasps_of(moved, None).choices(frozenset(), translation([0.0, 0.0, -depth]) @ pose, line)
        for way_in, trip in shop.deliveries(shop.mover(1), job, line, shop.gripping(above, moved, first.moved[0])):
            changed = replace(plan, steps=[brought_by(first, way_in, trip), *steps[1:]])
            if has_room(changed, arms, nest):
                return replace(changed, fixtures=[*plan.fixtures, nest])
            break
    return None


def _without_holds(shop: Workshop, nest: Fixture) -> list[Step]:
    scene, steps = shop.robot.arms.scene, []
    statics = NestedStatics(shop.plan, scene, nest, shop.deadline)
    for step in shop.plan.steps:
        states = (scene.indices(step.onto + more) for more in ([], step.moved))
        is_own = step.held == held_by_operator(step) == nest.parts
        is_free = is_own and not any(statics.falling(each, from_pose(step.pose)) for each in states)
        steps.append(replace(without(step, "hold"), held=[]) if is_free else step)
    return steps
