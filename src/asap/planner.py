"""Wires the checks into the search: `asap.plan()`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from asap.checker import faults
from asap.formats.cad import read_assembly
from asap.formats.cell_file import load_cell
from asap.geometry.scene import Scene
from asap.model.assembly import Assembly
from asap.model.deadline import Deadline
from asap.model.errors import InputError, Stopped, unknown_name
from asap.model.options import UP_AXES, Options
from asap.model.plan import Failure, Plan, StrPath
from asap.physics.joints import find_joints, joint_indices
from asap.physics.statics import Statics
from asap.robot.arm_check import RobotCheck
from asap.robot.grasps import GraspSampler
from asap.robot.ik import IkSolver
from asap.sequence.orders import ORDERS
from asap.sequence.poses import set_down
from asap.sequence.search import SEARCHES, solutions
from asap.sequence.steps import failure_at, steps_of
from asap.sequence.tree import BudgetSpent, DisassemblyTree, Node

Progress = Callable[[str, int, int], None]  # the stage, and how many of how many parts it has done


@dataclass(frozen=True)
class Stability:
    stable: bool
    hold: list[str]  # the fewest parts to hold so that the rest stands
    falling: list[str]  # what falls when nothing is held
    assumptions: list[str]


def plan(
    product: StrPath | Assembly,
    options: Options | None = None,
    *,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Plan:
    """Plan how to build a product, given as a CAD file, a folder of meshes or an `Assembly`.

    Raises `InputError` for bad input. Any other outcome is a plan: see its `status`. When
    `options.timeout` passes or `cancelled()` turns true, the result is the best so far.
    """
    options = options or Options()
    return Planning(options, Deadline(options.timeout, cancelled), progress).run(product)


def stability(product: StrPath | Assembly, options: Options | None = None) -> Stability:
    """Whether a product stands as modelled, on a table at its lowest point."""
    options = options or Options()
    deadline = Deadline(options.timeout)
    scene = Scene(_assembly(product, options, deadline))
    scene.prepare(options.jobs, deadline)
    joints = find_joints(scene, options)
    statics = _statics(scene, options, joint_indices(scene, joints), deadline)
    pose = set_down(scene.hull_points(scene.everything), np.array(UP_AXES[options.up or "z"], dtype=float))
    falling = statics.falling(scene.everything, pose)
    hold = statics.fewest_holds(scene.everything, pose, len(scene.everything))
    assumptions = [*scene.assembly.warnings, *map(str, joints)]
    return Stability(
        not falling, scene.named(scene.everything if hold is None else hold), scene.named(falling), assumptions
    )


def _assembly(product: StrPath | Assembly, options: Options, deadline: Deadline) -> Assembly:
    assembly = product if isinstance(product, Assembly) else read_assembly(product, options.units, deadline)
    if not assembly.parts or len(set(assembly.names)) != len(assembly.parts):
        raise InputError("an assembly needs at least one part, and a different name for each")
    for name in chain(_fixed(options), *options.joints, *options.loose):
        assembly.index(name)  # a misspelt name is reported before any long work
    return assembly


def _statics(scene: Scene, options: Options, joints: list[tuple[int, int]], deadline: Deadline) -> Statics:
    return Statics(scene, options.friction, joints, scene.indices(_fixed(options)), deadline)


def _fixed(options: Options) -> list[str]:
    return [] if options.base is None else [options.base]


class Planning:
    """One run of the planner. `best` is always fit to save, so a run may be stopped at any moment."""

    def __init__(
        self,
        options: Options,
        deadline: Deadline,
        progress: Progress | None = None,
        sampler: GraspSampler | None = None,
        ik: IkSolver | None = None,
    ) -> None:
        for kind, name, known in (("search", options.search, SEARCHES), ("order", options.order, ORDERS)):
            if name not in known:
                raise unknown_name(kind, name, known)
        self._options, self._deadline, self._sampler, self._ik = options, deadline, sampler, ik
        self._progress = progress or (lambda stage, done, total: None)
        self._stage = "reading"
        self._searching: tuple[DisassemblyTree, Scene] | None = None
        self.best = Plan(
            status="timeout",
            gravity=options.gravity,
            hands=options.hands,
            tolerance=0.0,
            steps=[],
            friction=options.friction,
            density=options.density,
            base=options.base,
            assembly=Assembly(()),
            cell=load_cell(options.cell) if options.uses_robot else None,
        )

    def run(self, product: StrPath | Assembly) -> Plan:
        try:
            self._run(product)
        except Stopped as stop:
            self.stop(str(stop))
        return self.best

    def stop(self, cause: str) -> None:
        """Record that the run was cut short."""
        if self.best.status == "solved":
            note = f"The search for fewer operator steps was cut short ({cause})."
            self.best = replace(self.best, assumptions=[*self.best.assumptions, note])
            return
        summary, hints = f"{cause} while {self._stage}", ["--timeout gives it longer"] * (cause == "out of time")
        failure = Failure(summary=summary, hints=hints)
        if self._searching is not None:
            tree, scene = self._searching
            failure = failure_at(tree.deepest, scene, self._options, summary, hints)
        self.best = replace(self.best, status="timeout", failure=failure)

    def _enter(self, stage: str, done: int = 0) -> None:
        self._stage = stage
        self._progress(stage, done, len(self.best.assembly.parts))

    def _run(self, product: StrPath | Assembly) -> None:
        options, deadline = self._options, self._deadline
        self._enter("reading")
        assembly = _assembly(product, options, deadline)
        scene, statics, arm = Scene(assembly), None, None
        self.best = replace(self.best, assembly=assembly, tolerance=scene.tolerance, assumptions=[*assembly.warnings])
        self._enter("finding contacts")
        scene.prepare(options.jobs, deadline)
        if options.gravity:
            self.best = replace(self.best, joints=find_joints(scene, options))
            statics = _statics(scene, options, joint_indices(scene, self.best.joints), deadline)
        if self.best.cell is not None:
            arm = RobotCheck(scene, self.best.cell, options, deadline, self._sampler, self._ik)
        count = len(scene.everything)
        tree = DisassemblyTree(
            scene, options, statics, arm, deadline, lambda n: self._enter("searching", count - len(n.parts))
        )
        if self.best.cell is not None and not tree.first_poses():
            table, size = self.best.cell.settings.table, " x ".join(f"{side:.3g}" for side in assembly.size)
            raise InputError(
                f"the product is {size} m, and does not fit on the rotary table ({2 * table.radius:g} m across, "
                f"{table.headroom:g} m of headroom); check --units, or give a larger --cell"
            )

        self._enter("finding paths")
        if core := tree.locked_core():
            summary = f"no straight move of a single part frees any of {len(core.parts)} parts"
            hints = ["they may need a turn, a bent path or a subassembly; model parts that arrive joined as one"]
            return self._fail(failure_at(core, scene, options, summary, hints))
        self._enter("searching")
        self._searching = tree, scene
        budget = options.budget or 2000 + 5 * count**2
        try:
            for leaf in solutions(tree, SEARCHES[options.search], scene.everything, budget, improve=arm is not None):
                self._accept(leaf, scene, tree.evaluations)
            summary, hints = f"no order stands with {options.hands} hand{'s' * (options.hands > 1)}", []
        except BudgetSpent:
            summary = f"no order was found in {budget} evaluations"
            hints = [f"--budget {4 * budget} searches longer; --search and --order search differently"]
        if self.best.status == "timeout":
            self._fail(failure_at(tree.deepest, scene, options, summary, hints), tree.evaluations)

    def _fail(self, failure: Failure, evaluations: int = 0) -> None:
        self.best = replace(self.best, status="no_plan", failure=failure, evaluations=evaluations)

    def _accept(self, leaf: Node, scene: Scene, evaluations: int) -> None:
        """Make a full branch the best plan, if it passes the same check that users run."""
        self._enter("checking", len(scene.everything))
        steps = steps_of(leaf, scene, robot=self.best.cell is not None)
        candidate = replace(self.best, status="solved", steps=steps, failure=None, evaluations=evaluations)
        if (fault := next(faults(candidate, scene, self._deadline), None)) is None:
            self.best = replace(
                candidate, assumptions=[*scene.assembly.warnings, *_assumptions(candidate, leaf, scene)]
            )
        elif self.best.status != "solved":
            hints = ["another --seed, --order or --search may pass; please report this product"]
            self._fail(
                Failure(summary=f"the order that was found fails its check, at {fault}", hints=hints), evaluations
            )
        self._enter("searching", len(scene.everything))


def _assumptions(plan: Plan, leaf: Node, scene: Scene) -> list[str]:
    removals = leaf.removals()
    notes = [str(joint) for joint in plan.joints]
    if any(removal.turned for removal in removals):
        notes.append("Whoever turns the product over between steps keeps its loose parts in place.")
    if removals[-1].held:
        notes.append(f"The last step ends with {', '.join(scene.named(removals[-1].held))} still held.")
    if plan.cell is not None:
        notes.append(f"Grasps are sized for a density of {plan.density:g} kg/m3.")
    return notes
