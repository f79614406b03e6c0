"""Verification of a plan against its full meshes. It uses no result of the search."""

from __future__ import annotations

from collections.abc import Iterator

from asap.checks.check import Subject, Tier, checks_for
from asap.core.deadline import Deadline
from asap.geometry.scene import MOST_TOLERANCE, Scene
from asap.geometry.solid import Solid
from asap.model.assembly import Assembly
from asap.model.cache import NO_CACHE
from asap.model.plan import Plan, PlanFault, fixed_parts
from asap.model.rules import Rules
from asap.physics.statics.nesting import NestedStatics, joined_pairs
from asap.physics.statics.stability import Statics
from asap.recognition.joints import take_over_fastening


def check(plan: Plan) -> list[str]:
    """Verify a plan from its own meshes and steps, by the rules in docs/plan-format.md#validity.

    Args:
        plan: The plan to verify.

    Returns:
        A sentence for each fault. The list is empty if the plan is valid.
    """
    if plan.status not in ("solved", "partial") or not plan.assembly.parts:
        return [f"there is no full plan to check: its status is {plan.status}"]
    return [str(fault) for fault in verify(plan, scene_of(plan), Deadline())]


def scene_of(plan: Plan, solids: list[Solid] | None = None) -> Scene:
    """New geometry, from nothing but what the plan's folder holds.

    `solids` may be those of another scene of these parts: each holds only what follows from its own mesh.
    """
    loosest = MOST_TOLERANCE * float(plan.assembly.size.max())
    scene = Scene(Assembly(plan.assembly.parts), min(plan.tolerance, loosest), local_tolerance=plan.local_tolerance)
    scene.solids = solids or scene.solids
    scene.weigh(plan.density, plan.masses)
    return scene


def scene_to_verify_on(header: Plan, prepared: Scene) -> Scene:
    """As `scene_of`, and no search may see it.

    It takes over the contacts and fasteners that were found in the meshes before any search began, unless they may have
    come from a cache on disk. Paths and statics are worked out anew.
    """
    if prepared.cache is not NO_CACHE:
        return scene_of(header, prepared.solids)
    scene = prepared.with_contacts_alone(Assembly(prepared.assembly.parts))  # a stored plan has no project file
    if prepared.assembly.rules == Rules():
        take_over_fastening(scene, prepared)
    return scene


def verify(plan: Plan, scene: Scene, deadline: Deadline) -> Iterator[PlanFault]:
    """The faults of a plan, cheapest first. `scene` is from `scene_of`, for this plan or another of the same run."""
    for each in checks_for(Subject(plan, scene, statics_of(plan, scene, deadline), deadline)):
        has_failed = False
        for fault in each.plan_faults():
            has_failed = True
            yield fault
        if has_failed and each.tier == Tier.STRUCTURE:
            return


def statics_of(plan: Plan, scene: Scene, deadline: Deadline) -> Statics:
    for fixture in plan.fixtures:
        if fixture.kind == "nest":
            return NestedStatics(plan, scene, fixture, deadline)
    joints = joined_pairs(plan, scene)
    fixed = scene.indices(fixed_parts(plan))
    return Statics(scene, plan.friction, joints, fixed, deadline, plan.stability, may_sag=plan.rule_set < 2)
