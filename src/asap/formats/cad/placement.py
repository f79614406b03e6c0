"""Notice parts that cannot be where the designer meant them to be."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.formats.cad.names import listing
from asap.model.assembly import Part

_BURIED, _PILED = 0.98, 0.25  # shares of a part's volume; a thread that is left out takes less
_MOST_HOSTS = 6
_PROBES, _FIRST_PROBES = 24, 2
_SLACK = 0.02  # of a part's longest side


class _Probed:
    """A part, measured along lines parallel to z."""

    def __init__(self, part: Part) -> None:
        self.part = part

    @cached_property
    def _boxes(self) -> tuple[Array, Array]:
        a, b, c = self.part.vertices[:, :2].T[:, self.part.faces.T].transpose(1, 0, 2)
        return np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)

    @cached_property
    def probes(self) -> Array:
        """Where lines pass through it: spread over its shadow, and off its edges."""
        low, high = self._boxes
        total = np.cumsum((high - low).prod(axis=0))
        rng = np.random.default_rng(0)
        faces = np.searchsorted(total, rng.permutation(np.arange(_PROBES) + 0.5) / _PROBES * total[-1])
        return np.einsum(
            "pc,pck->pk", rng.dirichlet((2, 2, 2), _PROBES), self.part.vertices[self.part.faces[faces], :2]
        )

    def crossings(self, probe: Array) -> tuple[Array, Array]:
        """The heights at which a line passes the surface, and +1 where it enters or -1 where it leaves."""
        (low, high), (x, y) = self._boxes, probe
        corners = self.part.vertices[self.part.faces[(low[0] <= x) & (x <= high[0]) & (low[1] <= y) & (y <= high[1])]]
        after, before = corners[:, [1, 2, 0], :2] - probe, corners[:, [2, 0, 1], :2] - probe
        weights = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
        hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
        weights = weights[hit]
        return (weights * corners[hit, :, 2]).sum(axis=1) / weights.sum(axis=1), -np.sign(weights[:, 0])

    def share_inside(self, host: _Probed, count: int = _PROBES) -> float:
        """An estimate of how much of its volume lies in the host. Lines through a hole in either mesh are left out."""
        own = shared = 0.0
        for probe in self.probes[:count]:
            (heights, ways), (host_heights, host_ways) = self.crossings(probe), host.crossings(probe)
            if ways.sum() == 0:
                levels = np.sort(np.concatenate([heights, host_heights]))
                middles = (levels[1:, None] + levels[:-1, None]) / 2
                lengths = np.diff(levels) * ((middles > heights) @ ways > 0)
                own += lengths.sum()
                shared += lengths @ ((middles > host_heights) @ host_ways > 0) * (host_ways.sum() == 0)
        return shared / own if own > 0 else 0.0


def misplacements(parts: Sequence[Part], deadline: Deadline) -> list[str]:
    """Warnings that name the parts and the likely cause."""
    probed = [_Probed(part) for part in parts]
    low, high = np.stack([part.bounds for part in parts], axis=1)
    twins, buried = _enclosed(probed, low, high, deadline)
    if piled := _piled(probed, low, high, deadline):
        return [
            f"{listing(piled)} lie in one another at the origin: each was probably exported about its own origin;"
            " export the assembly as one file, or all parts in the assembly's coordinates"
        ]
    causes = (
        (twins, "in the same place, so probably exported twice"),
        (buried, "buried, so probably misplaced, a hidden body, or in a part whose hole was never cut"),
    )
    return [f"{cause}: {listing(pairs)}" for pairs, cause in causes if pairs]


def _piled(probed: list[_Probed], low: Array, high: Array, deadline: Deadline) -> list[str]:
    """The parts at the origin, if most parts are there and many of those run deep into another."""
    sides = high - low
    slack = _SLACK * sides.max(axis=1, keepdims=True)
    central = np.flatnonzero(((low <= slack) & (high >= -slack)).all(axis=1))
    if len(central) < max(2, 0.6 * len(probed)):
        return []
    by_size = central[np.argsort(-sides[central].prod(axis=1), kind="stable")].tolist()
    tried = range(1, len(by_size), 1 + len(by_size) // 40)
    deep = 0
    for rank in tried:
        deadline.check()
        hosts = by_size[max(0, rank - _MOST_HOSTS) : rank]
        deep += any(probed[by_size[rank]].share_inside(probed[host]) >= _PILED for host in hosts)
    return [probed[part].part.name for part in central] if 2 * deep >= len(tried) else []


def _enclosed(probed: list[_Probed], low: Array, high: Array, deadline: Deadline) -> tuple[list[str], list[str]]:
    """Pairs of parts that coincide, and pairs of which one lies wholly in the other's material."""
    twins, buried, copies = [], [], set()
    sides = high - low
    for number, inner in enumerate(probed):
        deadline.check()
        slack = _SLACK * sides[number].max()
        around = np.flatnonzero(((low <= low[number] + slack) & (high >= high[number] - slack)).all(axis=1))
        around = around[around != number]
        for other in around[np.argsort(sides[around].prod(axis=1), kind="stable")[:_MOST_HOSTS]].tolist():
            host = probed[other]
            if other not in copies and all(inner.share_inside(host, n) >= _BURIED for n in (_FIRST_PROBES, _PROBES)):
                if host.share_inside(inner) >= _BURIED:
                    twins.append(f"{inner.part.name} and {host.part.name}")
                    copies.add(number)
                else:
                    buried.append(f"{inner.part.name} in {host.part.name}")
                break
    return twins, buried
