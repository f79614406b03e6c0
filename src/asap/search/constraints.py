"""What the user's rules allow a step to be."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from asap.geometry.scene import Parts
from asap.paths.separations import Separation


@dataclass(frozen=True)
class Constraints:
    """The rules by which the search skips steps before any check sees them."""

    fixed: Parts = frozenset()  # to the table; they go before all others
    base: int | None = None  # the fixed part that goes first of all
    before: Sequence[tuple[int, int]] = ()
    only: Parts | None = None  # the one group that may move, when a given order is tried

    def allow(self, groups: Sequence[Parts], staying: Parts, units: Sequence[Parts]) -> bool:
        """Whether these groups may be the last to go on."""
        moved = frozenset().union(*groups)
        if self.only is not None and moved != self.only:
            return False
        if moved & self.fixed and staying:
            only_fixed = all(unit & self.fixed for unit in units if unit <= staying)
            if not only_fixed or self.base in moved or moved not in units:
                return False
        present = moved | staying
        return not any(a in group and b in present - group for a, b in self.before for group in groups)

    def movable(self, units: Sequence[Parts], parts: Parts) -> set[Parts]:
        """Those of the units, which make up `parts`, that may each be the last to go on."""
        ruled = self.fixed.union(a for a, _ in self.before)
        candidates = units if self.only is None else [unit for unit in units if unit == self.only]
        return {unit for unit in candidates if ruled.isdisjoint(unit) or self.allow([unit], parts - unit, units)}

    def orientations(self, way: Separation, units: Sequence[Parts]) -> Iterator[Separation]:
        """The way itself, and the same relative motion with each other group staying, as far as they are allowed."""
        ways = (way if group is None else way.seen_from(group) for group in (None, *way.groups))
        return (each for each in ways if self.allow(each.groups, each.staying, units))
