"""A plan, changed by its user or carried over to a new revision: `asap.replan()`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asap.checks.verification import scene_of
from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.formats.project_edits import Edits, with_edits
from asap.formats.project_file import read_assembly
from asap.model.assembly import Assembly
from asap.model.options import Options
from asap.model.plan import Plan, Reason, StrPath
from asap.model.rules import OrderEntry, Rules
from asap.model.torques import feeder_torques, with_torques
from asap.planning.pipeline import Pipeline
from asap.planning.rework.memory import CacheInMemory
from asap.planning.rework.orders import first_moved
from asap.planning.rework.reworker import Refusal, Reworker


def replan(
    plan: Plan,
    product: StrPath | Assembly | None = None,
    options: Options | None = None,
    *,
    order: Sequence[str] = (),
    notes: Mapping[str, str] | None = None,
    torques: Mapping[str, float] | None = None,
) -> Plan:
    """Change a plan, or carry it over to a new revision of its product. See docs/editing.md.

    Whatever can stay as it was does so. `order`, `notes` and `torques` work as those keys of a project file do.

    Args:
        plan: The earlier plan, which is left as it is.
        product: The new revision, in any form that `asap.plan` takes. By default, the parts stay the same.
        options: By default, those that the plan records. A plan does not record `up`, so give that here again.
        order: Names of parts, in the order in which they are to go on. It may leave parts out.
        notes: By part name, a text for that part's step.
        torques: By a fastener's name, its torque in N m.

    Returns:
        A new plan. If the order cannot be built, its `status` is `no_plan`, and its `failure` says why.

    Raises:
        InputError: The earlier plan has no steps, a name fits no part, or the new revision cannot be read.
    """
    if isinstance(order, str) or not all(isinstance(text, str) for text in (*order, *(notes or {}).values())):
        raise InputError("order is a list of names, and each note is text")
    if not plan.steps:
        raise InputError(f"there are no steps to keep: the plan's status is {plan.status}")
    if product is not None:
        options = options or options_of(plan)
        assembly = product if isinstance(product, Assembly) else read_assembly(product, options.units)
        cell = plan.cell if options.cell is None else None
        plan = Pipeline(options, Deadline(options.timeout), cell=cell, previous=plan).run(assembly)
        if not plan.steps or not (order or notes or torques):
            return plan
    edits = Edits(order=list(order), notes=dict(notes or {}), torques=dict(torques or {}))
    rules = with_edits(Rules(), edits, plan.assembly, Path())
    for words in rules.guidance.lost:  # these were typed just now, for these very parts
        raise InputError(words)
    old, new = plan.guidance, rules.guidance
    rules = replace(rules, guidance=replace(old, notes=old.notes | new.notes, torques=old.torques | new.torques))
    outcome = Replanner(plan, options).changed(rules, plan, moves_parts=bool(order))
    if isinstance(outcome, Refusal):
        return replace(plan, status="no_plan", steps=[], failure=outcome.as_failure(), objective=None, fixtures=[])
    return outcome


def options_of(plan: Plan) -> Options:
    """As far as a plan says with which it was made."""
    options = Options(gravity=plan.gravity, base=plan.base, stability=plan.stability, robot=plan.cell is not None)
    given = {name: getattr(plan, name) for name in ("hands", "friction", "density")}
    return replace(options, **{name: value for name, value in given.items() if value != getattr(options, name)})


class Replanner:
    """One product, under one set of rules after another."""

    def __init__(self, plan: Plan, options: Options | None = None) -> None:
        self._plan = plan
        self._options = options or options_of(plan)
        self._scene = scene_of(plan)
        self._scene.cache = CacheInMemory()  # the search for holds and the verifier then solve each equilibrium once
        self._reworkers: dict[frozenset[frozenset[str]], Reworker] = {}

    def changed(self, rules: Rules, current: Plan, moves_parts: bool, may_regroup: bool = True) -> Plan | Refusal:
        """The current plan under these rules. Unless they move parts, its steps stay as they were verified."""
        if not moves_parts or len(self._plan.steps) < 2:
            plan = with_torques(replace(current, guidance=rules.guidance))
            if all(len(torques) == 1 for torques in feeder_torques(plan).values()):
                return plan
        if self._plan.cell is not None:
            return self._for_the_robot(rules, current)
        rules = replace(rules, up=rules.up or self._options.up)
        return self._reworker(rules).verified(rules, current.steps, may_regroup)

    def _reworker(self, rules: Rules) -> Reworker:
        plan = self._plan
        groups = [set(group) for group in plan.preassembled]
        for declared in (set(group) for group in rules.preassembled if group not in rules.by_pattern):
            merged = declared.union(*(group for group in groups if group & declared))
            groups = [*(group for group in groups if not group & declared), merged]
        key = frozenset(map(frozenset, groups))
        if key not in self._reworkers:
            if key != frozenset(map(frozenset, plan.preassembled)):
                joined = [self._scene.named(self._scene.indices(group)) for group in groups]
                bought = [group for group in plan.bought_in if set(group) in groups]
                plan = replace(plan, preassembled=joined, bought_in=bought)
            self._reworkers[key] = Reworker(plan, self._scene, Deadline())
        return self._reworkers[key]

    def _for_the_robot(self, rules: Rules, current: Plan) -> Plan | Refusal:
        """Each trip depends on all that stands and waits, so the arm's work is planned anew."""
        plan = self._plan
        declared = [group for group in plan.preassembled if group not in plan.bought_in and plan.status == "solved"]
        rules = replace(
            rules,
            order=rules.order or [OrderEntry([name]) for name in first_moved(current)],
            masses=plan.masses,
            fixed=plan.fixed,
            before=plan.before,
            preassembled=rules.preassembled or declared,
            overlaps=[([a], [b]) for a, b in plan.overlaps],
            joints=[([joint.parts[0]], [joint.parts[1]]) for joint in plan.joints if joint.kind == "declared"],
        )
        deadline = Deadline(self._options.timeout)
        found = Pipeline(replace(self._options, up=rules.up or self._options.up), deadline, cell=plan.cell).run(
            replace(plan.assembly, rules=rules)
        )
        if found.status in ("solved", plan.status):
            return found
        assert found.failure is not None
        name, reason = next(iter(found.failure.stuck.items()), ("", Reason("arm", found.failure.summary)))
        return Refusal([name] if name else [], reason)
