"""What fixtures spare the operator: placing a part that cannot lie as its grasp needs, and holding the first part."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from asap.core.arrays import Array
from asap.core.transforms import from_pose, translation
from asap.model.plan import Fixture, Plan, Step
from asap.model.trips import held_by_operator, is_plain
from asap.physics.statics.nesting import NestedStatics
from asap.robot.fixtures import DEPTHS, depths_for, fixture_of, has_room, may_have_nest, stands_in
from asap.skills.skill import Skill
from asap.skills.workspace import Workspace, brought_by, line_of, without


class FetchFromTray(Skill):
    action = "place"

    def perform(self, work: Workspace, index: int) -> Plan | None:
        has_trays = "tray" in work.robot.arms.cell.settings.fixtures
        return _from_a_tray(work, index) if has_trays and work.suits_an_arm(index) else None


class SteadyInNest(Skill):
    """A nest does all of the operator's holds of the first part, which is then grasped above it."""

    action = "hold"

    def perform(self, work: Workspace, index: int) -> Plan | None:
        steps = work.plan.steps
        holding_first = [number for number, step in enumerate(steps) if held_by_operator(step) == steps[0].moved]
        has_nests = "nest" in work.robot.arms.cell.settings.fixtures
        return _steadied_by_nest(work) if has_nests and holding_first[:1] == [index] else None


def _from_a_tray(work: Workspace, index: int) -> Plan | None:
    plan, arms = work.plan, work.robot.arms
    step = plan.steps[index]
    job = work.job(index)
    moved = arms.scene.indices(step.moved)
    onto = arms.scene.indices(step.onto)
    pose = job.world_from_assembly
    line = work.eased_line(index)
    for depth in DEPTHS[1:4] if job.built_at is None else ():
        stands = partial(_stands_in_tray, work, step.moved, depth)
        grasps = work.robot.grasps_of(moved, None).in_trays(job.solid, depth, stands)
        choices = work.gripping(grasps.choices(onto, pose, line), moved, step.moved[0]) if grasps else []
        for way_in, trip in work.deliveries(work.mover(1), job, line, choices):
            waiting = translation([0.0, 0.0, -arms.cell.settings.pickup.z]) @ from_pose(trip.pickup)
            tray = fixture_of("tray", step.moved, job.solid, waiting, depth)
            changed = work.plan_with(index, brought_by(step, way_in, trip))
            if has_room(changed, arms, tray):
                return replace(changed, fixtures=[*plan.fixtures, tray])
    return None


def _stands_in_tray(work: Workspace, names: list[str], depth: float, pose: Array) -> bool:
    arms = work.robot.arms
    return stands_in(work.plan, arms, fixture_of("tray", names, arms.solid(arms.scene.indices(names)), pose, depth))


def _steadied_by_nest(work: Workspace) -> Plan | None:
    plan = work.plan
    arms = work.robot.arms
    first = work.plan.steps[0]
    if not may_have_nest(plan) or not is_plain(first):
        return None
    job = work.job(0)
    line = line_of(first)
    moved = arms.scene.indices(first.moved)
    pose = job.world_from_assembly
    for depth in depths_for(job.solid, pose):
        nest = fixture_of("nest", first.moved, job.solid, pose, depth)
        steps = _without_holds(work, nest)
        if steps == plan.steps:
            return None
        above = work.robot.grasps_of(moved, None).choices(frozenset(), translation([0.0, 0.0, -depth]) @ pose, line)
        for way_in, trip in work.deliveries(work.mover(1), job, line, work.gripping(above, moved, first.moved[0])):
            changed = replace(plan, steps=[brought_by(first, way_in, trip), *steps[1:]])
            if has_room(changed, arms, nest):
                return replace(changed, fixtures=[*plan.fixtures, nest])
            break
    return None


def _without_holds(work: Workspace, nest: Fixture) -> list[Step]:
    scene = work.robot.arms.scene
    steps = []
    statics = NestedStatics(work.plan, scene, nest, work.deadline)
    for step in work.plan.steps:
        states = (scene.indices(step.onto + more) for more in ([], step.moved))
        is_own = step.held == held_by_operator(step) == nest.parts
        is_free = is_own and not any(statics.falling(each, from_pose(step.pose)) for each in states)
        steps.append(replace(without(step, "hold"), held=[]) if is_free else step)
    return steps
