"""Ways to walk the disassembly tree. Each returns a node with no parts left, or None if there is none."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, tee

from asap.geometry.scene import Parts
from asap.search.context import BudgetSpent, BuildLocation, SearchContext
from asap.search.nodes import Node
from asap.search.tree import DisassemblyTree

Strategy = Callable[[DisassemblyTree, Node, float], Node | None]
StateKey = tuple[Parts, Parts, bytes]  # what is left, what of it is held, and how it stands

_IMPROVEMENT_EVALUATIONS = 12  # per part, for each try at a plan that needs less help


def state_of(node: Node) -> StateKey:
    pose = node.world_from_assembly
    return node.parts, node.holds, b"" if pose is None else pose[2].tobytes()


def depth_first(tree: DisassemblyTree, root: Node, allowance: float) -> Node | None:
    """The first full branch that needs no more help than the allowance."""
    failed: dict[StateKey, float] = {}  # the most help that was to spare
    stack = [(root, tree.children(root, allowance))]
    while stack:
        node, children = stack[-1]
        child = next(children, None)
        if child is None:
            failed[state_of(node)] = allowance - node.help
            stack.pop()
        elif not child.parts:
            return child
        elif failed.get(state_of(child), -1) < allowance - child.help:
            stack.append((child, tree.children(child, allowance)))
    return None


def beam(tree: DisassemblyTree, root: Node, allowance: float) -> Node | None:
    """Keeps the states that need least help at each depth, and starts again twice as wide if all fail."""
    grown: dict[Node, Iterator[Node]] = {}

    def first_children(node: Node, count: int) -> list[Node]:
        grown[node], again = tee(grown[node] if node in grown else tree.children(node, allowance))
        return list(islice(again, count))

    width = 2
    while True:
        level = [root]
        narrowed = False
        while level and level[0].parts:
            families = [first_children(node, width) for node in level]
            distinct: dict[StateKey, Node] = {}
            for child in sorted((child for family in families for child in family), key=lambda child: child.help):
                distinct.setdefault(state_of(child), child)
            narrowed |= len(distinct) > width or any(len(family) == width for family in families)
            level = list(distinct.values())[:width]
        if level or not narrowed:
            return level[0] if level else None
        width *= 2


SEARCHES: dict[str, Strategy] = {"dfs": depth_first, "beam": beam}


def with_one_hand(context: SearchContext) -> Node | None:
    """A short search for a plan in which nothing is held."""
    everything = context.scene.everything
    context = replace(
        context, hands=1, built={}, budget=context.evaluations + _IMPROVEMENT_EVALUATIONS * len(everything)
    )
    try:
        return context.search(DisassemblyTree(context, everything, BuildLocation()), Node(everything), math.inf)
    except BudgetSpent:
        return None


def take_off(context: SearchContext, node: Node, unit: Parts) -> Node | None:
    """The next node of a given order: in the pose that needs least help, and with no way back."""
    alone = replace(
        context,
        constraints=replace(context.constraints, only=unit),
        ranked=lambda units, pose: [*units],
        subassemblies=False,
    )
    try:
        return next(DisassemblyTree(alone, node.parts, BuildLocation()).children(node, math.inf), None)
    finally:
        context.evaluations = alone.evaluations


def solutions(tree: DisassemblyTree, budget: int, improve: bool) -> Iterator[Node]:
    """A first full plan and then, if `improve`, ones that need less and less help."""
    context = tree.context
    search = tree.context.search
    everything = tree.parts
    context.budget = budget
    best = search(tree, Node(everything), math.inf)
    if best is None:
        return
    yield best
    poses = tree.first_poses() if improve else []
    # No help at all is the usual outcome and the quickest to refute, so every pose tries for it first.
    for aim_at_none, pose in [(aim, pose) for aim in (True, False) for pose in poses]:
        while best.help > (0 if aim_at_none else 1):
            context.budget = min(budget, context.evaluations + _IMPROVEMENT_EVALUATIONS * len(everything))
            try:
                better = search(tree, Node(everything, pose), 0 if aim_at_none else best.help - 1)
            except BudgetSpent:
                break
            if better is None:
                break
            yield (best := better)
