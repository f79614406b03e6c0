"""What an objective has to say of a step, and how steps add up to a plan."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import add, ge

from asap.core.arrays import Array
from asap.geometry.scene import Parts
from asap.paths.separations import Separation
from asap.search.nodes import Node, Removal

Scores = dict[str, float]
Rank = tuple[float, ...]  # the lowest is the best

FEW_UNITS = 7  # up to here, every order can be considered


@dataclass(frozen=True)
class Tally:
    """Of some steps. A further step never makes it better, so a branch's tally bounds all of its plans."""

    costs: tuple[float, ...]  # they add up, and each counts before the next
    minima: tuple[float, ...] = ()  # their product counts last

    def __add__(self, other: Tally) -> Tally:
        return Tally(tuple(map(add, self.costs, other.costs)), tuple(map(min, self.minima, other.minima)))

    @property
    def rank(self) -> Rank:
        # Rounded, so that the order in which steps are added does not decide.
        return tuple(round(value, 9) for value in (*self.costs, -sum(map(math.log, self.minima))))

    def covers(self, other: Tally) -> bool:
        """Whether this is no worse, whatever steps follow."""
        own = self.rank[:-1]
        theirs = other.rank[:-1]
        return own < theirs or (own == theirs and all(map(ge, self.minima, other.minima)))


class Objective(ABC):
    """A way to score steps, by which the optimiser compares plans."""

    steers = False  # whether it chooses directions or cuts, so that a plan found without it is no yardstick
    wants_subassemblies = False  # even where single parts would do
    narrowed = False  # whether it leaves out steps that might be better

    @abstractmethod
    def estimates(self, removal: Removal) -> Iterator[Scores]:
        """A step's scores, last; before that, ones that are cheaper to find and no worse."""

    @abstractmethod
    def tally(self, removal: Removal, scores: Scores) -> Tally:
        """The step's own, without those of its subassemblies."""

    @abstractmethod
    def total(self, steps: Sequence[Scores]) -> Scores:
        """The whole plan's scores."""

    def scores(self, removal: Removal) -> Scores:
        return deque(self.estimates(removal), 1)[0]

    def allowance(self, bound: Rank) -> float:
        """The most help that a plan of this rank or better can need."""
        return bound[0]

    def budget(self, units: int) -> float:
        """Evaluations to spend on a plan with no robot, unless the user says."""
        return math.inf if units <= FEW_UNITS else 2000 + 5 * units**2

    def direction(self, group: Parts, onto: Parts, world_from_assembly: Array | None) -> Array | None:
        return None

    def cuts(self, units: Sequence[Parts]) -> list[Separation] | None:
        return None

    def search_again(self, best: Node | None) -> bool:
        """Asked when a search ends. True if it was narrowed by a network, and the result does not do."""
        return False
