"""The parts that hang together, by any kind of link."""

from __future__ import annotations

from collections.abc import Callable, Iterable


def connected_groups(parts: Iterable[int], links: Callable[[int], Iterable[int]]) -> list[frozenset[int]]:
    """In the order of their first parts."""
    left, groups = set(parts), []
    for seed in sorted(left):
        if seed in left:
            left.remove(seed)
            group = [seed]
            for member in group:
                found = left.intersection(links(member))
                left -= found
                group += found
            groups.append(frozenset(group))
    return groups
