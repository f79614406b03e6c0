"""An assembly's solids, and what is known about each pair of them."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from copy import copy
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.parallel import for_each, on_spare_cores
from asap.geometry.contacts import Contacts, find_contacts, straightened
from asap.geometry.field import Field, Meshes, field_meshes, with_new_table
from asap.geometry.instances import Instance, Pair, repeated_pairs, solids_of
from asap.geometry.probes import Probes, spread_probes
from asap.geometry.rolling import as_round
from asap.geometry.solid import Solid
from asap.geometry.threads import Spindle, find_spindle
from asap.geometry.zones import NO_ZONE, Zone, overlap_zone
from asap.model.assembly import Assembly
from asap.model.cache import NO_CACHE, Arrays, Cache

Parts = frozenset[int]

TOLERANCE, MOST_TOLERANCE = 1e-3, 2e-3  # of the product's longest side
_PAIR_TOLERANCE = 0.02  # of the smaller part's diagonal
_FEATURE_TOLERANCE, _WALL_TOLERANCE = 1e-3, 0.02  # of the smaller part's diagonal, and of the thinner part's wall
_FACET_TOLERANCE = 1.5  # of the tessellation's error; a planned path uses only 0.7 of a tolerance
_REACH = 0.01  # of the product's longest side: the widest clearance that a part may settle through
_PAIR_REACH = 0.1  # of the smaller part's diagonal
_FINEST = 0.02  # of a pair's resolution, under which an overlap is not measured
_PROBES = 20_000
_SMALL, _COARSE = 50_000, 1000  # triangles of a product, and of its average part
_SPANS = 64  # directions remembered


class Scene:
    """`tolerance` is the most for any pair. With `local_tolerance`, each has what its size and its facets call for."""

    def __init__(
        self, assembly: Assembly, tolerance: float | None = None, cache: Cache = NO_CACHE, local_tolerance: bool = True
    ) -> None:
        self.assembly, self.cache, self.local_tolerance = assembly, cache, local_tolerance
        self.names = assembly.names
        mended = solids_of(assembly.parts, cache)
        self.solids = [solid for solid, _ in mended]
        self.assumptions = [*assembly.warnings, *(note for _, note in mended if note)]
        self.everything: Parts = frozenset(range(len(self.solids)))
        self.size = float(assembly.size.max())
        self.tolerance = TOLERANCE * self.size if tolerance is None else tolerance
        self.reach = _REACH * self.size
        self.lows = np.array([solid.low for solid in self.solids])
        self.highs = np.array([solid.high for solid in self.solids])
        self._tolerances: dict[tuple[int, int], float] = {}
        self._overlaps: dict[tuple[int, int], float] = {}
        self._zones: dict[tuple[int, int], Zone] = {}
        self._contacts: dict[tuple[int, int], Contacts] = {}
        self._spindles: dict[tuple[int, int, float], Spindle | None] = {}
        self._density, self._given_masses = 1.0, dict[str, float]()
        self._forget_motions()

    def _forget_motions(self) -> None:
        self._spans = lru_cache(_SPANS)(self._find_spans)
        self._thread = threading.local()
        self._probes: dict[tuple[int, float, int], Probes] = {}
        self._rims: dict[int, Array] = {}
        self.free_legs: dict[tuple[int, int, bytes], float] = {}  # with their share of the tolerance
        self.sweeps: dict[tuple[int, int, bytes], Array] = {}  # out of the assembled place; see `motions.blocks`
        self.ways_up: dict[object, Any] = {}  # see `statics.way_up`
        self.statics_work = 0  # contacts solved, which stand for time and are the same on every machine

    def with_contacts_alone(self, assembly: Assembly) -> Scene:
        """A scene of the same parts that knows how they touch, as far as this one does now, and nothing of motion."""
        scene = copy(self)
        scene.assembly = assembly
        for name in ("_tolerances", "_overlaps", "_zones", "_contacts", "_spindles"):
            setattr(scene, name, dict(getattr(self, name)))
        scene._forget_motions()
        return scene

    def weigh(self, density: float, masses: Mapping[str, float]) -> None:
        """Set the density, and the masses of the parts that do not have it."""
        self._density, self._given_masses = float(density), dict(masses)
        self.__dict__.pop("masses", None)
        self.ways_up = {}

    @cached_property
    def masses(self) -> Array:
        return np.array([self._given_masses.get(s.name) or self._density * s.bulk.volume for s in self.solids])

    @property
    def scales(self) -> tuple[float, float, bool]:
        """All that a cached result depends on besides the meshes."""
        return self.size, self.tolerance, self.local_tolerance

    def named(self, parts: Iterable[int]) -> list[str]:
        return list(map(self.names.__getitem__, sorted(parts)))

    def indices(self, names: Iterable[str]) -> Parts:
        return frozenset(self.assembly.indices(names))

    def digests(self, parts: Iterable[int]) -> list[bytes]:
        return [self.solids[part].digest for part in parts]

    def hull_points(self, parts: Iterable[int]) -> Array:
        return np.vstack([self.solids[part].hull for part in sorted(parts)])

    def span(self, parts: Iterable[int], direction: Array) -> tuple[float, float]:
        """How far back and how far ahead the parts reach along a direction."""
        members, (rears, fronts) = np.fromiter(parts, np.int64), self._spans(*direction.tolist())
        return float(rears[members].min()), float(fronts[members].max())

    def _find_spans(self, *direction: float) -> tuple[Array, Array]:
        points, starts = self._hulls
        along = points @ direction
        return np.minimum.reduceat(along, starts), np.maximum.reduceat(along, starts)

    @cached_property
    def _hulls(self) -> tuple[Array, Array]:
        return self.hull_points(self.everything), np.cumsum([0, *(len(solid.hull) for solid in self.solids[:-1])])

    @cached_property
    def centres(self) -> Array:
        """Of each part's mass."""
        return np.array([solid.bulk.centre for solid in self.solids])

    def centre_of_mass(self, parts: Iterable[int]) -> Array:
        members = sorted(parts)
        return self.masses[members] @ self.centres[members] / self.masses[members].sum()

    def pair_tolerance(self, a: int, b: int) -> float:
        """How deeply two parts may overlap, beyond what they do when assembled."""
        if not self.local_tolerance:
            return self.pair_resolution(a, b)
        pair = min(a, b), max(a, b)
        if pair not in self._tolerances:
            first, second, motion = self.first_like(*pair)
            found = self._local_tolerance(*pair) if motion is None else self.pair_tolerance(first, second)
            self._tolerances[pair] = found
        return self._tolerances[pair]

    def _local_tolerance(self, a: int, b: int) -> float:
        small, large = sorted((self.solids[a], self.solids[b]), key=lambda solid: solid.diagonal)
        most = self.pair_resolution(a, b)
        feature = min(_FEATURE_TOLERANCE * small.diagonal, _WALL_TOLERANCE * min(small.thickness, large.thickness))
        error = small.facets.error()
        if large.facets.error() > error and feature + _FACET_TOLERANCE * error < most:
            near = large.facets.error_near(large.vertices, (small.low + small.high) / 2, small.diagonal)
            error = max(error, near)
        return min(most, max(feature + _FACET_TOLERANCE * error, _FINEST * most))

    def pair_resolution(self, a: int, b: int) -> float:
        """The length at which two parts are compared, which is the most that their tolerance can be."""
        first, second = self.solids[a], self.solids[b]
        allowed = min(self.tolerance, _PAIR_TOLERANCE * min(first.diagonal, second.diagonal))
        # Two sheets thinner than the tolerance could otherwise pass right through each other.
        return min(allowed, max(0.4 * max(first.thickness, second.thickness), 0.05 * allowed))

    def first_like(self, a: int, b: int) -> tuple[int, int, Array | None]:
        """The first two parts that meet as these do, and the motion from there to here; None if these are the first."""
        if (found := self._repeats.get((a, b) if a < b else (b, a))) is None:
            return a, b, None
        (first, second), motion = found
        return (first, second, motion) if a < b else (second, first, motion)

    @cached_property
    def _repeats(self) -> dict[Pair, tuple[Pair, Array]]:
        return repeated_pairs(self.solids, self.near_pairs, [self.pair_resolution(*pair) for pair in self.near_pairs])

    def overlap(self, a: int, b: int) -> float:
        """How deeply two parts overlap when assembled."""
        if a > b:
            return self.overlap(b, a)
        if (a, b) not in self._overlaps:
            first, second, motion = self.first_like(a, b)
            self._overlaps[a, b] = self._find_overlap(a, b) if motion is None else self.overlap(first, second)
        return self._overlaps[a, b]

    def _find_overlap(self, a: int, b: int) -> float:
        first, second, floor = self.solids[a], self.solids[b], _FINEST * self.pair_resolution(a, b)
        if (np.minimum(first.high - second.low, second.high - first.low) <= floor).any():
            return 0.0
        return self.cache.recall(
            lambda: ("overlap", first.digest, second.digest, floor),
            lambda: [np.array(max(first.depth_of(second, floor), second.depth_of(first, floor)))],
        )[0].item()

    def interferes(self, a: int, b: int) -> bool:
        """Whether the two overlap by more than their tolerance. That excuses only the place where they do."""
        return self.local_tolerance and self.overlap(a, b) > self.pair_tolerance(a, b)

    def overlap_zone(self, a: int, b: int) -> Zone:
        if not self.interferes(a, b):
            return NO_ZONE
        first, second = pair = min(a, b), max(a, b)
        if pair not in self._zones:
            tolerance = self.pair_tolerance(a, b)
            margin = self.overlap(a, b) + tolerance  # its samples fall short of its rim
            self._zones[pair] = overlap_zone(self.solids[first], self.solids[second], tolerance, margin)
        return self._zones[pair]

    def contacts(self, a: int, b: int) -> Contacts:
        """Contacts whose normals point into `a`."""
        if (a, b) not in self._contacts:
            first, second, motion = self.first_like(a, b)
            if a > b:
                self._contacts[a, b] = self.contacts(b, a).flipped()
            elif motion is not None:
                self._contacts[a, b] = self.contacts(first, second).moved(motion)
            else:
                self._contacts[a, b] = self._find_contacts(a, b)
        return self._contacts[a, b]

    def _find_contacts(self, a: int, b: int) -> Contacts:
        first, second, resolution = self.solids[a], self.solids[b], self.pair_resolution(a, b)
        reach = min(self.reach, _PAIR_REACH * min(first.diagonal, second.diagonal))
        noise = 0.05 * resolution
        lengths = reach, 1.5 * self.overlap(a, b) + 0.5 * resolution, noise

        def work() -> Arrays:
            found = find_contacts(first.tree, second.tree, *lengths)
            found = straightened(found, np.vstack([first.axes, second.axes])) if len(found) else found
            found = as_round(as_round(found, first, noise).flipped(), second, noise).flipped()
            return found.points, found.normals, found.gaps, np.array(found.squeezed)

        points, normals, gaps, squeezed = self.cache.recall(
            lambda: ("contacts", first.digest, second.digest, *lengths), work
        )
        return Contacts(points, normals, gaps, bool(squeezed))

    def spindle(self, part: int, other: int, reach: float) -> Spindle | None:
        """See `find_spindle`."""
        first, second, motion = self.first_like(part, other)
        key = first, second, float(f"{reach:.6g}")
        if key not in self._spindles:
            self._spindles[key] = find_spindle(self.solids[first], self.solids[second], key[2])
        found = self._spindles[key]
        return found if found is None or motion is None else found.moved(motion)

    def part_resolution(self, part: int) -> float:
        return min(self.tolerance, _PAIR_TOLERANCE * self.solids[part].diagonal)

    @property
    def field(self) -> Field:
        """This thread's own, since looking a distance up writes to it."""
        if not hasattr(self._thread, "field"):
            self._thread.field = with_new_table(self._meshes)
        return self._thread.field

    @cached_property
    def _meshes(self) -> Meshes:
        return field_meshes(self.solids, [1.5 * self.part_resolution(part) for part in range(len(self.solids))])

    def probes(self, part: int, other: int, sweeping: bool = False) -> Probes:
        """Points of `part`, close enough together that `other` cannot get between them.

        Fewer do for a wide, `sweeping` turn: where two edges cross, the crossing then runs along one of them.
        """
        finest = min(self.part_resolution(part), self.part_resolution(other))
        if sweeping:
            return self.probes_at(part, 14 * finest, 3, _PROBES // 6)
        return self.probes_at(part, 7 * finest, 5, _PROBES)

    def probes_at(self, part: int, spacing: float, edges_finer: int, most: int) -> Probes:
        """Probes at about this spacing. It is rounded, so that searches share them."""
        spacing = 5 * self.tolerance * 2.0 ** (math.floor(2 * math.log2(spacing / 5 / self.tolerance) + 0.5) / 2)
        if (part, spacing, most) not in self._probes:
            self._probes[part, spacing, most] = spread_probes(self.solids[part], spacing, spacing / edges_finer, most)
        return self._probes[part, spacing, most]

    def rims(self, part: int) -> Array:
        """The points of a few probes, most of them just inside the part's sharp edges."""
        if part not in self._rims:
            size = self.solids[part].diagonal
            self._rims[part] = spread_probes(self.solids[part], 0.1 * size, 0.02 * size, 600, 2e-4 * size)[1]
        return self._rims[part]

    @cached_property
    def near_pairs(self) -> list[tuple[int, int]]:
        """Pairs whose boxes come within reach of each other."""
        order, pairs = np.argsort(self.lows[:, 0], kind="stable"), list[Pair]()
        lows, highs = self.lows[order], self.highs[order] + self.reach
        for rank, end in enumerate(np.searchsorted(lows[:, 0], highs[:, 0]).tolist()):
            ahead = slice(rank + 1, end)
            near = order[ahead][((lows[ahead] < highs[rank]) & (lows[rank] < highs[ahead])).all(axis=1)]
            pairs += zip(np.minimum(near, order[rank]).tolist(), np.maximum(near, order[rank]).tolist())
        return sorted(pairs)

    @property
    def first_pairs(self) -> list[Pair]:
        """The near pairs that do not meet as an earlier one does."""
        return [pair for pair in self.near_pairs if pair not in self._repeats]

    @cached_property
    def neighbours(self) -> list[Parts]:
        """For each part, those that it touches or nearly touches."""
        found: list[set[int]] = [set() for _ in self.solids]
        for a, b in self.near_pairs:
            if len(self.contacts(a, b)):
                found[a].add(b)
                found[b].add(a)
        return [frozenset(parts) for parts in found]

    def prepare(self, jobs: int | None, deadline: Deadline) -> None:
        """Find all contacts now, on `jobs` threads or all cores. The result does not depend on their number."""
        for_each(partial(self._index, deadline), self._originals, self.threads_worth(jobs))
        for_each(partial(self._touch, deadline), self.first_pairs, self.threads_worth(jobs))

    def preparing(self, jobs: int | None) -> AbstractContextManager[None]:
        """Spare cores begin on that while the block runs."""
        return on_spare_cores(partial(self._touch, Deadline()), self.first_pairs, self.threads_worth(jobs))

    def threads_worth(self, jobs: int | None) -> int | None:
        """Unless the user has said how many, light meshes get one: more would only contend for the interpreter."""
        faces = sum(len(solid.faces) for solid in self.solids)
        return 1 if jobs is None and faces < max(_SMALL, _COARSE * len(self.solids)) else jobs

    @property
    def _originals(self) -> list[Solid]:
        return [solid for solid in self.solids if not isinstance(solid, Instance)]

    def _index(self, deadline: Deadline, solid: Solid) -> None:
        deadline.check()
        _ = solid.thickness, solid.axes, solid.hull, solid.facets

    def _touch(self, deadline: Deadline, pair: Pair) -> None:
        deadline.check()
        self.contacts(*pair)
