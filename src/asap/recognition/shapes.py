"""The measures of a turned part that tell a fastener: its shank, head, drive and bore."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asap.core.arrays import Array
from asap.model.assembly import Part
from asap.recognition.profiles import Axis, Profile, Skin, harmonic

_STATIONS = 96
_HEXAGON = 0.035  # its sixth harmonic is 0.058
_ROUND = 0.95  # the least radius over the greatest; a polygon of ten sides has this
_OVER_SHANK = 1.15  # what is wider than this is head


@dataclass(frozen=True, eq=False)
class Turned:
    """A part about its own axis, which starts at its wider end, or at the end with a drive."""

    axis: Axis
    profile: Profile
    has_further_holes: bool  # right through it, besides a bore

    @property
    def length(self) -> float:
        return self.profile.length

    @cached_property
    def width(self) -> float:
        return 2 * float(self.profile.widest.max())

    @cached_property
    def is_round(self) -> bool:
        return bool((self.profile.narrowest >= _ROUND * self.profile.widest).mean() > 0.8)

    @cached_property
    def hexagonal(self) -> Array:
        """For each station, whether the outline is a hexagon."""
        outer = self.profile.outer
        return (harmonic(outer, 6) > _HEXAGON) & (self.profile.narrowest > 0.8 * self.profile.widest)

    @cached_property
    def flats(self) -> float:
        """Across the hexagon. Its mean radius is 1.049 times that of its flats."""
        return 2 * float(np.median(self.profile.outer[self.hexagonal].mean(axis=1))) / 1.049

    @cached_property
    def bore(self) -> float:
        """The diameter of a hole that goes right through, at its narrowest. 0 if there is none."""
        if not self.profile.is_hollow.all():
            return 0.0
        radius = float(np.sort(self.profile.bore)[len(self.profile.bore) // 10])
        return 2 * radius if np.isfinite(radius) else 0.0

    @cached_property
    def shank(self) -> float:
        """Its diameter near the tip, over the crests of any thread."""
        near_tip = self.profile.widest[int(0.62 * _STATIONS) :]
        return 2 * float(np.sort(near_tip)[int(0.8 * len(near_tip))])

    @cached_property
    def head_stations(self) -> int:
        wide = np.flatnonzero(2 * self.profile.widest > _OVER_SHANK * self.shank)
        return int(wide[-1]) + 1 if len(wide) else 0

    @property
    def head_height(self) -> float:
        return self.head_stations * self.profile.step

    @cached_property
    def has_solid_shank(self) -> bool:
        """Round but for a thread, of one diameter, and not hollow towards its tip."""
        rows = slice(self.head_stations, int(0.93 * _STATIONS))
        widest, narrowest = self.profile.widest[rows], self.profile.narrowest[rows]
        if len(widest) < 0.2 * _STATIONS or self.profile.is_hollow[int(0.8 * _STATIONS) : -4].mean() > 0.3:
            return False
        is_even = (2 * widest > 0.72 * self.shank) & (narrowest > 0.5 * widest) & ~self.hexagonal[rows]
        is_square = harmonic(self.profile.outer[rows], 4) > 0.1
        return bool((is_even & ~is_square).mean() > 0.8)

    @cached_property
    def is_threaded(self) -> bool:
        """Whether a thread is modelled: along a spoke, the shank swells and shrinks again and again."""
        radii = self.profile.outer[self.head_stations + 1 :, ::9] / (self.shank / 2)
        high, low = radii > 0.95, radii < 0.89
        turns = [np.count_nonzero(np.diff(up[up | down])) for up, down in zip(high.T, low.T)]
        return bool(np.median(turns) >= 7)

    @cached_property
    def head(self) -> str:
        count, widest = self.head_stations, self.profile.widest
        if count == 0:
            return "headless"
        if self.hexagonal[:count].mean() > 0.4:
            return "hexagon"
        top, foot = widest[count // 8] / widest.max(), widest[count - 1 - count // 6] / widest.max()
        if foot < 0.85 and top > foot:
            return "countersunk"
        if top < 0.8:
            return "button"
        return "cap" if self.head_height > (0.36 if top > 0.92 else 0.5) * self.width else "pan"

    @cached_property
    def drive(self) -> str | None:
        """The one that is modelled."""
        recess = _recess(self.profile)
        return recess or ("spanner" if self.head == "hexagon" else None)

    @cached_property
    def is_knurled(self) -> bool:
        """Whether its outside is ribbed or grooved, as that of an insert is."""
        widest = self.profile.widest
        waist = np.minimum(np.maximum.accumulate(widest), np.maximum.accumulate(widest[::-1])[::-1]) - widest
        ribbed = (self.profile.narrowest < _ROUND * widest) & ~self.hexagonal
        return bool(waist.max() > 0.04 * widest.max() or ribbed.mean() > 0.25)

    @cached_property
    def cover(self) -> float:
        """The share of a full turn in which there is material. A circlip leaves a gap."""
        return float((self.profile.outer > 0).any(axis=0).mean())


class Measurer:
    """Measures each part, and each of its instances only once."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, bytes], list[tuple[Part, Turned | None]]] = {}

    def of(self, surface: Skin) -> Turned | None:
        part = surface.part
        earlier = self._known.setdefault((len(part.vertices), part.faces[:64].tobytes()), [])
        for other, shape in earlier[-4:]:
            if (motion := _motion(other, part)) is not None:
                turn, shift = motion
                return shape and replace(
                    shape, axis=Axis(turn @ shape.axis.origin + shift, turn @ shape.axis.direction)
                )
        earlier.append((part, _measured(surface)))
        return earlier[-1][1]


def _motion(first: Part, second: Part) -> tuple[Array, Array] | None:
    """The turn and the shift that take one part onto the other, vertex for vertex."""
    if len(first.faces) != len(second.faces):
        return None
    centre, other_centre = first.vertices.mean(axis=0), second.vertices.mean(axis=0)
    spokes, other_spokes = first.vertices - centre, second.vertices - other_centre
    left, _, right = np.linalg.svd(other_spokes.T @ spokes)
    turn = left @ right
    if np.abs(spokes @ turn.T - other_spokes).max() > 1e-4 * np.abs(spokes).max():
        return None
    return turn, other_centre - turn @ centre


def _measured(surface: Skin) -> Turned | None:
    axis = surface.own_axis()
    if axis is None:
        return None
    start, end = surface.span(axis)
    if not end > start:
        return None
    profile = surface.profile(Axis(axis.at(start), axis.direction), (0.0, end - start), _STATIONS)
    if not profile.widest.max() > 0:
        return None
    turned_over = Profile(profile.stations, profile.outer[::-1], profile.inner[::-1])
    near, far = profile.widest[: _STATIONS // 3].max(), turned_over.widest[: _STATIONS // 3].max()
    is_even = max(near, far) < _OVER_SHANK * min(near, far)
    has_holes = len(surface.part.faces) > 2 * len(surface.part.vertices)  # by Euler's formula
    if (_recess(turned_over) is not None and _recess(profile) is None) if is_even else far > near:
        return Turned(Axis(axis.at(end), -axis.direction), turned_over, has_holes)
    return Turned(Axis(axis.at(start), axis.direction), profile, has_holes)


def _recess(profile: Profile) -> str | None:
    """The drive that is sunk into the first end."""
    depth = int(profile.is_hollow.argmin())
    if depth * profile.step < 0.08 * profile.widest.max():
        return None
    radii = np.minimum(profile.inner[depth // 2], profile.widest[depth // 2])
    strengths = {turns: float(harmonic(radii, turns)) for turns in (2, 4, 6)}
    strongest = max(strengths, key=strengths.__getitem__)
    if strengths[strongest] < _HEXAGON:
        return None
    if strongest == 6:
        return "torx" if strengths[6] > 0.1 else "hex socket"
    return "cross" if strengths[4] > 2 * strengths[2] else "slot"
