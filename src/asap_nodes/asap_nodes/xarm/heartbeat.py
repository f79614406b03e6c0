"""How the driver notices that the executor has died, whose goal would otherwise run to its end."""

from __future__ import annotations

import time


class Heartbeat:
    """The goals of other clients, which send no beats, are not watched."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._heard: float | None = None

    def hear(self, is_running: bool) -> None:
        self._heard = time.monotonic() if is_running else None

    def has_stopped(self, goal_begun: float) -> bool:
        """True once for each silence. Between its goals the executor may be as silent as it likes."""
        heard = self._heard
        if heard is None or time.monotonic() - max(heard, goal_begun) <= self._patience:
            return False
        self._heard = None
        return True
