"""Stability of many bodies, from the top down, so that taking one off costs only the statics under it.

Each body is let go among those below it, under the loads of those above. If all stand, their forces together are an
equilibrium of the whole. Where one does not, or settles too far, it is solved as one block with those above, and
last with all that it touches. The verdict depends on the state alone, so `asap check` finds what the planner did.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate, chain
from operator import attrgetter

from asap.core.deadline import Deadline
from asap.core.groups import connected_groups
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.balance import Balance, Balancer
from asap.physics.statics.resting import Rest

Whole = Callable[[Sequence[Parts], Parts], Rest]  # what becomes of these bodies, when the parts around them are held


@dataclass(frozen=True, eq=False)
class _Block:
    bodies: tuple[Parts, ...]
    parts: Parts
    near: Parts
    rank: tuple[float, int]  # the lowest is solved first
    balances: dict[tuple[Parts, tuple[Balance, ...]], Balance] = field(default_factory=dict)


class LoadPaths:
    def __init__(self, scene: Scene, balancer: Balancer) -> None:
        self._scene, self._balancer = scene, balancer
        self._block = cache(self._new_block)

    def rest(self, bodies: Sequence[Parts], anchored: Parts, whole: Whole, most: float, deadline: Deadline) -> Rest:
        """A fall is confirmed among the `most` nearest bodies, with the rest held; if not there, then among all."""
        blocks, wholes, layers = [self._block(body) for body in bodies], list[Rest](), 1
        while True:
            blocks.sort(key=attrgetter("rank"))
            block_of = {part: block for block in blocks for part in block.parts}
            links, done = dict[_Block, set[_Block]](), set[_Block]()
            failed, settling = self._sweep(blocks, block_of, anchored, deadline)
            for block in failed:
                if above := self._above(block, block_of, layers):
                    links[block] = above
                elif block not in done:
                    group = self._touching(block, block_of)
                    nearest = group[: 1 + bisect([*accumulate(len(each.bodies) for each in group[1:])], most)]
                    present = anchored.union(block_of)
                    near = whole(*_among(nearest, present))
                    wholes.append(near if near.falling else whole(*_among(group, present)))
                    done.update(group)
            if not links.keys() - done:
                return Rest.of_all([*(rest for block, rest in settling.items() if block not in done), *wholes])
            blocks, layers = self._merged([block for block in blocks if block not in done], links), 2 * layers

    def _new_block(self, *bodies: Parts) -> _Block:
        parts = frozenset().union(*bodies)
        near = frozenset().union(*(self._scene.neighbours[part] for part in parts)) - parts
        if len(bodies) > 1:
            return _Block(bodies, parts, near, max(self._block(body).rank for body in bodies))
        return _Block(bodies, parts, near, (-self._balancer.seat_height(parts), min(parts)))

    def _sweep(
        self, blocks: list[_Block], block_of: dict[int, _Block], anchored: Parts, deadline: Deadline
    ) -> tuple[list[_Block], dict[_Block, Balance]]:
        """The blocks that do not do on their own, and those that settle. Those under the first are passed over."""
        settling = {}
        below, loads, failed, unknown = {*anchored, *block_of}, dict[_Block, list[Balance]](), [], set[int]()
        for block in blocks:
            below -= block.parts
            around = block.near & below
            if unknown and not unknown.isdisjoint(block.parts):
                unknown |= around
                continue
            key = around, tuple(loads.get(block, ()))
            if (balance := block.balances.get(key)) is None:
                deadline.check()
                balance = block.balances[key] = self._balancer.let_go(block.bodies, *key)
            if balance.falling or (key[1] and not balance.is_firm):
                failed.append(block)
                unknown |= around
            elif balance.settled:
                settling[block] = balance
            for part in balance.loads:
                if part in block_of:
                    own = loads.setdefault(block_of[part], [])
                    if not own or own[-1] is not balance:
                        own.append(balance)
        return failed, settling

    def _above(self, block: _Block, block_of: dict[int, _Block], layers: int) -> set[_Block]:
        found, edge = set[_Block](), {block}
        for _ in range(layers):
            edge = {other for each in edge for other in _beside(each, block_of) if other.rank < block.rank} - found
            found |= edge
        return found

    def _touching(self, block: _Block, block_of: dict[int, _Block]) -> list[_Block]:
        """The nearest first."""
        found, edge, centres = {block: None}, {block}, self._scene.centres
        middle = centres[sorted(block.parts)].mean(axis=0)
        while edge := {other for each in edge for other in _beside(each, block_of)}.difference(found):
            found |= dict.fromkeys(sorted(edge, key=lambda each: (math.dist(centres[each.rank[1]], middle), each.rank)))
        return [*found]

    def _merged(self, blocks: list[_Block], links: dict[_Block, set[_Block]]) -> list[_Block]:
        numbers, joined = {block: number for number, block in enumerate(blocks)}, [set[int]() for _ in blocks]
        for block in links.keys() & numbers.keys():
            for other in links[block]:
                joined[numbers[block]].add(numbers[other])
                joined[numbers[other]].add(numbers[block])
        groups = connected_groups(range(len(blocks)), joined.__getitem__)
        return [self._block(*sorted((body for k in group for body in blocks[k].bodies), key=min)) for group in groups]


def _among(blocks: list[_Block], present: Parts) -> tuple[list[Parts], Parts]:
    """Their bodies, and the parts around them."""
    bodies = sorted((body for block in blocks for body in block.bodies), key=min)
    return bodies, present.intersection(chain.from_iterable(block.near for block in blocks)).difference(*bodies)


def _beside(block: _Block, block_of: dict[int, _Block]) -> set[_Block]:
    return {block_of[part] for part in block.near if part in block_of}
