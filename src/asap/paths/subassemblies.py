"""Groups that leave in a straight line although none of their parts does: the blocking graphs' strong components."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from asap.core.arrays import Array
from asap.geometry.motions import direction_key
from asap.geometry.scene import Parts, Scene
from asap.paths.straight import StraightPaths

_PER_PAIR = 6  # free directions that each touching pair puts forward


def free_groups(scene: Scene, paths: StraightPaths, units: Sequence[Parts]) -> Iterator[tuple[Parts, Array]]:
    """Sets of whole units that nothing else blocks, each with its direction. Small ones come early."""
    everything, seen = frozenset().union(*units), set[tuple[Parts, bytes]]()
    for direction in _directions(scene, paths, units):
        for group in sorted(_closed_groups(paths, units, direction), key=len):
            for side, heading in sorted(
                [(group, direction), (everything - group, -direction)], key=lambda s: len(s[0])
            ):
                if (side, direction_key(heading)) not in seen:
                    seen.add((side, direction_key(heading)))
                    yield side, heading


def _directions(scene: Scene, paths: StraightPaths, units: Sequence[Parts]) -> Iterator[Array]:
    """A cut has to part each touching pair across it, so the pairs' own free directions are the candidates."""
    votes, directions = Counter[bytes](), dict[bytes, Array]()
    for unit in units:
        near = frozenset().union(*(scene.neighbours[part] for part in unit))
        for other in (other for other in units if min(other) > min(unit) and other & near):
            for direction in islice(paths.promising(unit, other), _PER_PAIR):
                key = min(direction_key(direction), direction_key(-direction))
                votes[key] += 1
                directions.setdefault(key, direction)
    largest = max(sorted(frozenset().union(*units)), key=lambda part: scene.solids[part].diagonal)
    for axis in scene.solids[largest].axes[:3]:  # for groups that do not touch at all
        key = min(direction_key(axis), direction_key(-axis))
        votes[key] += 1
        directions.setdefault(key, axis)
    return (directions[key] for key, _ in votes.most_common())


def _closed_groups(paths: StraightPaths, units: Sequence[Parts], direction: Array) -> set[Parts]:
    """For each unit, all that it pushes along; left out where that is everything."""
    unit_of = {part: unit for unit in units for part in unit}
    everything, pushes_all, found = frozenset(unit_of), set[int](), set[Parts]()
    for seed in units:
        members, rest = sorted(seed), everything - seed
        while rest and (blocker := paths.blocked_pair(members, rest, direction)) is not None:
            rest = frozenset() if blocker[1] in pushes_all else rest - unit_of[blocker[1]]
            members += sorted(unit_of[blocker[1]])
        if rest:
            found.add(everything - rest)
        else:
            pushes_all |= seed
    return found
