"""The holes through which a shank passes, and the pocket in which a nut lies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.recognition.profiles import SPOKES, Axis, Profile, Skin

_STATIONS = 24
_WIDEST_HOLE = 1.7  # of the shank's radius; further off, a part only lies near
_NARROWEST_HOLE = 0.6  # a tap drill has 0.8; a narrower hole was never meant for this shank


@dataclass(frozen=True)
class Passage:
    """One part round a shank. Stations count from the shank's head."""

    part: int
    start: float
    end: float
    radius: float  # of the hole where it is narrowest; infinite unless it closes round the shank


class Neighbourhood:
    """All parts of a product, to be measured about any axis."""

    def __init__(self, surfaces: list[Skin]) -> None:
        self.surfaces = surfaces
        self._lows = np.array([surface.low for surface in surfaces])
        self._highs = np.array([surface.high for surface in surfaces])

    def near(self, own: int, axis: Axis, span: tuple[float, float], reach: float) -> list[int]:
        """The other parts whose boxes meet that of a cylinder."""
        ends = np.array([axis.at(span[0]), axis.at(span[1])])
        margin = reach * np.sqrt((1 - axis.direction**2).clip(0))
        meets = (self._lows <= ends.max(axis=0) + margin) & (self._highs >= ends.min(axis=0) - margin)
        return [part for part in np.flatnonzero(meets.all(axis=1)).tolist() if part != own]

    def profiles(self, own: int, axis: Axis, span: tuple[float, float], reach: float) -> dict[int, Profile]:
        """Of each part near a cylinder, over the length that the two share."""
        found = {}
        for part in self.near(own, axis, span, reach):
            start, end = self.surfaces[part].span(axis)
            start, end = max(start, span[0]), min(end, span[1])
            if end - start > 0.02 * reach:
                found[part] = self.surfaces[part].profile(axis, (start, end), _STATIONS, reach)
        return found

    def passages(self, shank: int, axis: Axis, span: tuple[float, float], radius: float) -> list[Passage]:
        """In order along the axis. A slot counts, though it closes on two sides only."""
        found = []
        for part, profile in self.profiles(shank, axis, span, _WIDEST_HOLE * radius).items():
            is_wall = (profile.inner > _NARROWEST_HOLE * radius) & (profile.inner < _WIDEST_HOLE * radius)
            passed = profile.stations[_on_both_sides(is_wall)]
            if len(passed):
                closed = np.sort(np.where(is_wall, profile.inner, np.inf), axis=1)
                # The median sees past a thread's crests, and three quarters of a turn past a slit.
                radii = np.sort(np.where(np.isfinite(closed[:, 3 * SPOKES // 4]), closed[:, SPOKES // 2], np.inf))
                found.append(Passage(part, passed[0] - profile.step / 2, passed[-1] + profile.step / 2, radii[1]))
        return sorted(found, key=lambda passage: passage.start + passage.end)

    def pocket(self, nut: int, axis: Axis, span: tuple[float, float], radius: float, but: set[int]) -> int | None:
        """The part that comes nearer to the axis than `radius`, on both sides, beside the nut."""
        counts = {
            part: _on_both_sides((profile.inner > 0.4 * radius) & (profile.inner < radius)).sum() * profile.step
            for part, profile in self.profiles(nut, axis, span, radius).items()
            if part not in but
        }
        best = max(counts, key=counts.__getitem__, default=None)
        return best if best is not None and counts[best] > 0.2 * (span[1] - span[0]) else None


def _on_both_sides(is_wall: Array) -> Array:
    return np.asarray((is_wall[:, : SPOKES // 2] & is_wall[:, SPOKES // 2 :]).any(axis=1))
