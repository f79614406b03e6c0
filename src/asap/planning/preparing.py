"""The first stage: reading the product, and finding its contacts and joints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from asap.checks.check import Subject, checks_for
from asap.checks.verification import scene_to_verify_on
from asap.core.arrays import Array
from asap.geometry.scene import Parts
from asap.learning.guides import Guides
from asap.model.assembly import Assembly
from asap.model.cell import WorkCell
from asap.model.options import Options
from asap.model.plan import RULE_SET, Plan
from asap.paths.ladder import Ladder
from asap.planning.incumbent import Incumbent
from asap.planning.problem import Problem
from asap.planning.progress import Reporter
from asap.recognition.joints import find_joints, floating_joints
from asap.search.context import SearchContext
from asap.search.orders import ranked
from asap.search.resting_poses import RestingPoses
from asap.search.strategies import SEARCHES
from asap.search.teardown import Teardown

if TYPE_CHECKING:  # a plan without a robot starts sooner without it
    from asap.skills.pick_and_place import PickAndPlace

_MOST_BODIES = 24  # round a fall, that the search solves to confirm it


def blank_plan(options: Options, cell: WorkCell | None) -> Plan:
    """What there is to save before the product has been read."""
    return Plan(
        status="timeout",
        gravity=options.gravity,
        hands=int(options.hands),
        tolerance=0.0,
        steps=[],
        base=options.base,
        rule_set=RULE_SET,
        assembly=Assembly(()),
        cell=cell,
    )


def describe_product(problem: Problem, incumbent: Incumbent, reporter: Reporter) -> Plan:
    """All that a plan says besides its steps. The incumbent is told as soon as anything is known."""
    scene, options = problem.scene, problem.options
    header = replace(
        incumbent.plan,
        assembly=scene.assembly,
        tolerance=scene.tolerance,
        local_tolerance=scene.local_tolerance,
        assumptions=[*scene.assumptions],
        friction=float(options.friction),
        density=float(options.density),
        masses=problem.masses,
        base=options.base,
        fixed=[name for name in problem.fixed if name != options.base],
        before=list(scene.assembly.rules.before),
        stability=options.stability,
    )
    incumbent.describe(header, None)
    reporter.total = len(scene.solids)
    reporter.begin("finding contacts")
    scene.prepare(options.jobs, problem.deadline)
    vouched = [pair for pair in scene.near_pairs if frozenset(pair) in problem.allowed_overlaps]
    header = replace(header, overlaps=[(scene.names[a], scene.names[b]) for a, b in vouched])
    if options.gravity:
        joints = find_joints(scene, options)
        joints += floating_joints(scene, options, joints, [*problem.declared, problem.constraints.fixed])
        header = replace(header, joints=joints)
    fresh = scene_to_verify_on(header, scene)
    if options.gravity:
        fresh.prepare(options.jobs, problem.deadline)  # now, so that little is left to do after the deadline
    incumbent.describe(header, fresh)
    return header


@dataclass(frozen=True, eq=False)
class Prepared:
    """What all later stages start from."""

    problem: Problem
    header: Plan  # it has no steps
    guides: Guides
    stances: RestingPoses
    ladder: Ladder
    robot: PickAndPlace | None

    def ranked(self, units: Sequence[Parts], world_from_assembly: Array | None = None) -> list[Parts]:
        """In the order in which they are tried."""
        return ranked(self.guides.order, self.problem.scene, self.problem.options.seed, units, world_from_assembly)

    def teardown(self, reporter: Reporter) -> Teardown:
        problem = self.problem
        checks = checks_for(Subject(self.header, problem.scene, problem.statics([], []), problem.deadline))
        return Teardown(
            problem.scene, self.ladder, problem.units, problem.constraints, self.ranked, reporter.advance, checks
        )

    def search_context(self, teardown: Teardown, clamped: Parts = frozenset(), wary: bool = False) -> SearchContext:
        """For a new search, over the units that the teardown has parted by now."""
        problem, options = self.problem, self.problem.options
        units = teardown.units
        statics = problem.statics(self.header.joints, units, _MOST_BODIES, clamped, wary)
        return SearchContext(
            scene=problem.scene,
            ladder=self.ladder,
            statics=statics,
            stances=self.stances if options.gravity else None,
            checks=checks_for(Subject(self.header, problem.scene, statics, problem.deadline, self.robot)),
            robot=self.robot,
            constraints=problem.constraints,
            units=units,
            ranked=self.ranked,
            hands=options.hands,
            hard_ways=[*teardown.hard_ways],
            subassemblies=teardown.needs_subassemblies,
            search=SEARCHES[options.search],
            deadline=problem.deadline,
        )
