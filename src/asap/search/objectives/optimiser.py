"""The search for the best plan: ever wider beams over the sets of parts, bounded by the best plan so far."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import islice, tee
from operator import add

from asap.core.arrays import Array
from asap.geometry.scene import Parts
from asap.paths.separations import Separation
from asap.search.nodes import Node, Removal
from asap.search.objectives.objective import Objective, Rank, Tally
from asap.search.strategies import StateKey, depth_first, state_of
from asap.search.tree import DisassemblyTree

_SUBASSEMBLY_SHARE = 0.1  # of the budget that is left, after which a subassembly's plan is good enough


class Optimiser:
    """It is the guide of its tree. Orders that reach one state are merged, so there are 2^n of them, not n!."""

    def __init__(self, objective: Objective, tree: DisassemblyTree) -> None:
        self._objective = objective
        self._tree = tree
        self._bound: Rank = (math.inf,)
        self._tally = cache(self._added_up)
        self._grown: dict[Node, Iterator[Node]] = {}
        tree.guide = self

    def direction(self, group: Parts, onto: Parts, world_from_assembly: Array | None) -> Array | None:
        return self._objective.direction(group, onto, world_from_assembly)

    def cuts(self, units: Sequence[Parts]) -> list[Separation] | None:
        return self._objective.cuts(units)

    def is_promising(self, node: Node, removal: Removal) -> bool:
        so_far = [] if node.parent is None else [self._tally(node)]
        tallies = (self._objective.tally(removal, scores) for scores in self._objective.estimates(removal))
        return all(reduce(add, so_far, tally).rank < self._bound for tally in tallies)

    def improvements(
        self, first: Node | None = None, patience: float = math.inf, beating: Node | None = None
    ) -> Iterator[Node]:
        """Better and better plans, starting from `first`. If this ends in time, there is no better one.

        It gives up once it has a plan and the evaluations have passed `patience`. `beating` is the result of an
        earlier search with this objective.
        """
        roots = [Node(self._tree.parts, pose) for pose in self._tree.first_poses()]
        best = None
        start = Node(self._tree.parts)
        if beating is not None:
            best = beating
        elif first is not None and not self._objective.steers:
            best = first
        else:
            if first is not None:
                start = Node(self._tree.parts, first.removals()[-1].world_from_assembly)
                self._bound = (first.help, math.inf)
            best = depth_first(self._tree, start, self._objective.allowance(self._bound))
        if best is not None:
            self._bound = self._tally(best).rank
            if beating is None:
                yield best
        width = 1
        while roots and (best is None or self._tree.context.evaluations < patience):
            for root in [*roots]:
                leaf, narrowed = self._beam(root, width)
                if not narrowed:
                    roots.remove(root)
                if leaf is not None:
                    self._bound = self._tally(leaf).rank
                    yield (best := leaf)
            width *= 2
        self._tree.context.settled_early |= bool(roots)

    def _added_up(self, node: Node) -> Tally:
        assert node.parent is not None and node.removal is not None
        own = self._objective.tally(node.removal, self._objective.scores(node.removal))
        earlier = [*node.removal.inner]
        if node.parent.parent is not None:
            earlier.append(node.parent)
        return reduce(add, map(self._tally, earlier), own)

    def _beam(self, root: Node, width: int) -> tuple[Node | None, bool]:
        """The best plan that it finds within the bound, and whether any state was left out."""
        levels = defaultdict[int, list[Node]](list, {len(root.parts): [root]})
        narrowed = False
        for size in range(len(root.parts), 0, -1):
            level = self._best_first(levels[size]) if size < len(root.parts) else [root]
            for node in level[:width]:
                children = self._children(node, 2 * width)
                narrowed |= len(children) == 2 * width or len(level) > width
                for child in children:
                    levels[len(child.parts)].append(child)
        return next(iter(self._best_first(levels[0])), None), narrowed

    def _best_first(self, nodes: list[Node]) -> list[Node]:
        """Without those that are out of bounds, or covered by another in the same state."""
        fronts = defaultdict[StateKey, list[Tally]](list)
        kept = []
        for node in sorted(nodes, key=lambda node: self._tally(node).rank):
            tally = self._tally(node)
            front = fronts[state_of(node)]
            if tally.rank < self._bound and not any(other.covers(tally) for other in front):
                front.append(tally)
                kept.append(node)
        return kept

    def _children(self, node: Node, count: int) -> list[Node]:
        if node not in self._grown:
            self._grown[node] = self._tree.children(node, self._objective.allowance(self._bound))
        self._grown[node], again = tee(self._grown[node])
        return list(islice(again, count))


def best_subassembly(objective: Objective, tree: DisassemblyTree, root: Node, allowance: float) -> Node | None:
    context = tree.context
    patience = (1 - _SUBASSEMBLY_SHARE) * context.evaluations + _SUBASSEMBLY_SHARE * context.budget
    return next(iter(deque(Optimiser(objective, tree).improvements(patience=patience), 1)), None)
