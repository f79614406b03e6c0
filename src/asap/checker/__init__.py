"""Verification of a plan against its full meshes. `check` uses no result of the search."""

from __future__ import annotations

from collections.abc import Iterator

from asap.checker.motion import path_faults
from asap.checker.stability import stability_faults, statics_of
from asap.checker.structure import structure_faults
from asap.geometry.scene import TOLERANCE, Scene
from asap.model.deadline import Deadline
from asap.model.plan import Plan
from asap.physics.statics import Statics


def check(plan: Plan) -> list[str]:
    """Everything that is wrong with a plan; empty if it is valid."""
    if plan.status not in ("solved", "partial") or not plan.assembly.parts:
        return [f"there is no full plan to check: its status is {plan.status}"]
    loosest = 2 * TOLERANCE * float(plan.assembly.size.max())
    scene = Scene(plan.assembly, min(plan.tolerance, loosest), local_tolerance=plan.local_tolerance)
    scene.weigh(plan.density, plan.masses)
    return list(faults(plan, scene, Deadline()))


def faults(plan: Plan, scene: Scene, deadline: Deadline, known: Statics | None = None) -> Iterator[str]:
    """`known` spares solving again what the planner has, where it took the same parts as joined."""
    if broken := list(structure_faults(plan)):
        yield from broken  # the other checks rely on the structure
        return
    yield from path_faults(plan, scene, deadline)
    statics = statics_of(plan, scene, deadline, known)
    if plan.gravity:
        yield from stability_faults(plan, scene, statics)
    if plan.cell is not None:
        from asap.checker.arm import arm_faults

        yield from arm_faults(plan, plan.cell, scene, statics, deadline)
