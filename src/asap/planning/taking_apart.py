"""The stage that takes the product apart by geometry alone. Without gravity, that is the plan."""

from __future__ import annotations

import math

from asap.core.errors import OUT_OF_TIME
from asap.planning.explain import Shortfall
from asap.planning.stage import Stage

# Work on the higher rungs when there is no --timeout. A core does about 1.5 million in a second.
_BRIEF_WORK = 1.2e6
_WORK_PER_PART, _MOST_PARTS = 2.5e5, 10  # more, for each part that is still stuck after that
_PUZZLE_WORK = 1e7  # where nothing at all has come off, so that there is no partial plan to give


class TakingApart(Stage):
    _spent = 0.0

    @property
    def has_begun(self) -> bool:
        """Whether there is anything to tell of what comes apart."""
        return bool(self.teardown.separations or self.teardown.knows_what_locks or not self.teardown.stuck)

    def pull_straight(self) -> None:
        self.reporter.begin("finding paths")
        self.teardown.pull_straight()

    def climb_briefly(self) -> None:
        self._spent += _BRIEF_WORK
        self.teardown.climb(_BRIEF_WORK)

    def climb(self) -> None:
        self.reporter.begin("trying turns and bent paths", self.teardown.separations)
        is_brief = self.options.timeout is None and self.teardown.separations > 0  # work done ahead would be wasted
        with self.prepared.ladder.searches.helped(1 if is_brief else self.options.jobs):
            self.teardown.climb(self._work - self._spent if self.options.timeout is None else math.inf)

    @property
    def _work(self) -> float:
        brief = _BRIEF_WORK + _WORK_PER_PART * min(sum(map(len, self.teardown.stuck)), _MOST_PARTS)
        return brief if self.teardown.separations else max(brief, _PUZZLE_WORK)

    def offer(self, shortfall: Shortfall | None = None) -> None:
        """Offer the teardown's own order, which can only be a plan without gravity."""
        if self.has_begun and not self.options.gravity:
            leaf = self.teardown.leaf()
            self.incumbent.offer(self.plan_of(leaf, None, shortfall), leaf)
        shortfall = shortfall or Shortfall(f"{OUT_OF_TIME} while {self.reporter.doing}", cause=OUT_OF_TIME)
        self.incumbent.give_up("timeout", shortfall.as_failure())

    def cut_short(self, stop: Shortfall) -> None:
        if self.incumbent.plan.status != "solved":
            self.offer(stop)
