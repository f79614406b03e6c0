"""Verification of a plan against its full meshes. It uses no result of the search."""

from __future__ import annotations

import re
from collections.abc import Iterator

from asap.checker.joints import joint_faults
from asap.checker.motion import path_faults
from asap.checker.overlaps import overlap_faults
from asap.checker.stability import stability_faults, statics_of
from asap.checker.structure import structure_faults
from asap.geometry.scene import MOST_TOLERANCE, Scene
from asap.geometry.solid import Solid
from asap.model.assembly import Assembly
from asap.model.deadline import Deadline
from asap.model.plan import Plan


def check(plan: Plan) -> list[str]:
    """Everything that is wrong with a plan; empty if it is valid."""
    if plan.status not in ("solved", "partial") or not plan.assembly.parts:
        return [f"there is no full plan to check: its status is {plan.status}"]
    return list(faults(plan, scene_of(plan), Deadline()))


def scene_of(plan: Plan, solids: list[Solid] | None = None) -> Scene:
    """New geometry, from nothing but what the plan's folder holds.

    `solids` may be those of another scene of these parts: each holds only what follows from its own mesh.
    """
    loosest = MOST_TOLERANCE * float(plan.assembly.size.max())
    scene = Scene(Assembly(plan.assembly.parts), min(plan.tolerance, loosest), local_tolerance=plan.local_tolerance)
    scene.solids = solids or scene.solids
    scene.weigh(plan.density, plan.masses)
    return scene


def faults(plan: Plan, scene: Scene, deadline: Deadline) -> Iterator[str]:
    """`scene` is from `scene_of`, for this plan or for another order of the same run."""
    if broken := list(structure_faults(plan)):
        yield from broken  # the other checks rely on the structure
        return
    if plan.rule_set > 1:
        yield from overlap_faults(plan, scene)
    yield from path_faults(plan, scene, deadline)
    statics = statics_of(plan, scene, deadline)
    if plan.gravity:
        yield from joint_faults(plan, scene)
        yield from stability_faults(plan, scene, statics)
    if plan.cell is not None:
        from asap.checker.arm import arm_faults

        yield from arm_faults(plan, plan.cell, scene, statics, deadline)


def step_at_fault(fault: str) -> int | None:
    """The index of the step that a fault names."""
    named = re.match(r"step (\d+):", fault)
    return None if named is None else int(named[1]) - 1
