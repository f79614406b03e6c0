"""The stage that takes the product apart by geometry alone. Without gravity, that is the plan."""

from __future__ import annotations

import math

from asap.core.errors import OUT_OF_TIME
from asap.planning.explain import Shortfall
from asap.planning.stage import Stage

_CLIMBING_WORK = 4e7  # on the higher rungs when there is no --timeout: about half a minute
BRIEF_WORK = 3e6  # enough to unscrew a modelled thread


class TakingApart(Stage):
    @property
    def has_begun(self) -> bool:
        """Whether there is anything to tell of what comes apart."""
        return bool(self.teardown.separations or self.teardown.knows_what_locks or not self.teardown.stuck)

    def pull_straight(self) -> None:
        self.reporter.begin("finding paths")
        self.teardown.pull_straight()

    def climb(self, briefly: bool = False) -> None:
        """`briefly` matters only with no --timeout."""
        self.reporter.begin("trying turns and bent paths", self.teardown.separations)
        with self.prepared.ladder.searches.helped(self.options.jobs):
            work = BRIEF_WORK if briefly else _CLIMBING_WORK
            self.teardown.climb(work if self.options.timeout is None else math.inf)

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
