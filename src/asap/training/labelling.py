"""The job of labelling one product: plan it in a random order, and ask the checks what else each step could do."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from asap.batch.jobs import Outcome, Product
from asap.batch.planning import Settings, outcome_of
from asap.batch.runner import digest
from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.geometry.outlines import outlines_of
from asap.geometry.scene import Parts
from asap.learning.pictures import SIDE, Painter
from asap.learning.shapes import shapes_of
from asap.paths.planar import BlockingGraph
from asap.paths.separations import Separation
from asap.physics.contact_sim.planar_insertions import PlanarInsertions
from asap.search.context import SearchContext
from asap.search.nodes import Removal
from asap.search.objectives.robust import TRIALS
from asap.search.tree import DisassemblyTree
from asap.training.labels import FILE, UNAIDED, WITH_A_HOLD, Labels, encode_labels

HIGH = 0.95  # the least share of trials that arrive, for an insertion that counts as robust
_MOST_PLANAR_PARTS = 20


@dataclass(frozen=True)
class LabelJob:
    product: Product
    settings: Settings
    states: int
    insertions: int

    @property
    def fingerprint(self) -> str:
        return digest(self.product.fingerprint, self.settings.fingerprint, f"labels {self.states} {self.insertions}")

    def run(self, deadline: Deadline) -> Outcome:
        planning = self.settings.planned(self.product, deadline)
        plan, outcome = planning.best, outcome_of(planning.best)
        if plan.status != "solved" or planning.tree is None or planning.leaf is None:
            return outcome
        tree, leaf, rng = planning.tree, planning.leaf, np.random.default_rng(self.settings.options.seed)
        context, removals = tree.context, leaf.removals()
        context.budget = math.inf
        chosen = [0, *sorted(1 + rng.permutation(len(removals) - 1)[: self.states - 1])]
        steps, count = [removals[number] for number in chosen], len(plan.assembly.parts)
        insertions = list(islice(_insertions(context, plan.friction, rng), self.insertions))
        labels = Labels(
            ups=np.array([_pose(step)[2, :3] for step in steps]),
            present=np.array([_mask(step.way.parts, count) for step in steps]),
            can_come_off=np.array([_can_come_off(tree, step) for step in steps], np.float32),
            waiting=np.array([~_mask(step.way.staying, count) for step in steps]),
            can_go_on=np.array([_can_go_on(tree, step, removals) for step in steps], np.float32),
            pictures=np.array([pictures for pictures, _ in insertions], np.uint8).reshape(-1, 2, SIDE, SIDE),
            is_robust=np.array([is_robust for _, is_robust in insertions], bool),
            shapes=shapes_of(context.scene),
            rules=plan.assembly.rules,
        )
        figures = outcome.figures | {"states": len(steps), "insertions": len(insertions)}
        return replace(outcome, files={FILE: encode_labels(labels)}, figures=figures)


def _pose(step: Removal) -> Array:
    assert step.world_from_assembly is not None
    return step.world_from_assembly


def _mask(parts: Parts, count: int) -> Array:
    return np.isin(np.arange(count), sorted(parts))


def _label(tree: DisassemblyTree, parts: Parts, unit: Parts, step: Removal) -> float:
    node = tree.without(parts, unit, _pose(step))
    if node is None:  # the plan's own step may need a bent path, or a hand that goes on holding
        return WITH_A_HOLD * (unit <= step.way.moved)
    return WITH_A_HOLD if node.help else UNAIDED


def _can_come_off(tree: DisassemblyTree, step: Removal) -> Array:
    labels = np.zeros(len(tree.parts))
    for unit in (unit for unit in tree.context.units if unit <= step.way.parts):
        labels[sorted(unit)] = _label(tree, step.way.parts, unit, step)
    return labels


def _can_go_on(tree: DisassemblyTree, step: Removal, removals: Sequence[Removal]) -> Array:
    labels, built = np.zeros(len(tree.parts)), step.way.staying
    for unit in (unit for unit in tree.context.units if not unit <= built):
        label = _label(tree, built | unit, unit, step)
        if label and (unit <= step.way.moved or _leaves_room(tree.context, built | unit, removals)):
            labels[sorted(unit)] = label
    return labels


def _leaves_room(context: SearchContext, built: Parts, removals: Sequence[Removal]) -> bool:
    """Whether all the other parts still have a way in."""
    present, groups = context.scene.everything, [each.way.moved - built for each in reversed(removals)]
    while present != built:
        before = present
        for group in (group for group in groups if group and group <= present):
            rest = present - group
            is_allowed = context.constraints.allow([group], rest, [unit for unit in context.units if unit <= present])
            if is_allowed and (
                context.ladder.straight.why_blocked(group, rest) is None
                or any(way.moved == group and context.ladder.past(way, present) for way in context.hard_ways)
            ):
                present = rest
        if present == before:
            return False
    return True


def _insertions(context: SearchContext, friction: float, rng: np.random.Generator) -> Iterator[tuple[Array, bool]]:
    """Those of random sequences, if the product is planar: the pictures of each, and whether it is robust."""
    scene = context.scene
    if len(scene.solids) > _MOST_PLANAR_PARTS or (outlines := outlines_of(scene)) is None:
        return
    graph, painter = BlockingGraph(scene, outlines, context.deadline), Painter(outlines)
    simulator, seen = PlanarInsertions(scene, outlines, friction, int(rng.integers(2**31))), set()

    def random_sequence(parts: Parts) -> Iterator[Separation]:
        units = [unit for unit in context.units if unit <= parts]
        if len(units) > 1 and (ways := graph.insertions(units)):
            yield (way := ways[rng.integers(len(ways))])
            yield from random_sequence(way.moved)
            yield from random_sequence(way.staying)

    for _ in range(TRIALS):
        for way in random_sequence(scene.everything):
            if (way.moved, way.staying) not in seen:
                seen.add((way.moved, way.staying))
                context.deadline.check()
                yield painter.pictures(way), is_robust(simulator, way)


def is_robust(simulator: PlanarInsertions, way: Separation) -> bool:
    ((moving, line),) = way.moves
    failures = (
        trial
        for trial in islice(simulator.trials(moving, way.staying, line.direction, line.length), TRIALS)
        if not trial
    )
    allowed = round((1 - HIGH) * TRIALS)
    return len(list(islice(failures, allowed + 1))) <= allowed
