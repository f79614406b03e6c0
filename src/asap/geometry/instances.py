"""Parts that are one mesh in different places, and pairs of them that meet in the same way.

They are found from the placed meshes alone, so a folder of meshes and a saved plan gain as much as a STEP file.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from asap.core.arrays import Array
from asap.core.parallel import lazy
from asap.core.transforms import apply, translation
from asap.geometry.facets import Facets
from asap.geometry.flaws import solid_of
from asap.geometry.solid import MassProperties, Solid, digest_of
from asap.model.assembly import Part
from asap.model.cache import Cache

Pair = tuple[int, int]

_SAME_MESH = 5e-6  # of its diagonal: single precision passes, unless the part is far from the origin for its size
_SAME_PLACE = 5e-3  # of a pair's tolerance


class Instance(Solid):
    """A solid that takes over what was derived from an earlier one of its mesh."""

    def __init__(self, part: Part, original: Solid, own_from_original: Array) -> None:
        super().__init__(part)
        self.original, self.own_from_original = original, own_from_original
        self._turn = own_from_original[:3, :3]

    @lazy
    def digest(self) -> bytes:
        return digest_of(self.vertices) + self.original.digest

    @lazy
    def hull_corners(self) -> Array:
        return self.original.hull_corners

    @lazy
    def area_vectors(self) -> Array:
        return self.original.area_vectors @ self._turn.T

    @lazy
    def areas(self) -> Array:
        return self.original.areas

    @lazy
    def bulk(self) -> MassProperties:
        bulk = self.original.bulk
        return MassProperties(
            bulk.volume, apply(self.own_from_original, bulk.centre), self._turn @ bulk.inertia @ self._turn.T
        )

    @lazy
    def thickness(self) -> float:
        return self.original.thickness

    @lazy
    def samples(self) -> Array:
        return apply(self.own_from_original, self.original.samples)

    @lazy
    def edges(self) -> tuple[Array, Array]:
        return self.original.edges

    @lazy
    def facets(self) -> Facets:
        return self.original.facets

    @lazy
    def is_one_shell(self) -> bool:
        return self.original.is_one_shell

    @lazy
    def axes(self) -> Array:
        return self.original.axes @ self._turn.T


def solids_of(parts: Sequence[Part], cache: Cache) -> list[tuple[Solid, str | None]]:
    """Each part's solid, and what had to be assumed for it."""
    originals, result = defaultdict[tuple[int, bytes], list[tuple[float, Solid]]](list), []
    for part in parts:
        spread = float(np.sqrt(part.vertices.var(axis=0).sum()))
        alike = originals[len(part.vertices), part.faces.tobytes()]
        fits = ((each, _fit(each, part)) for own, each in alike if abs(own - spread) <= _SAME_MESH * each.diagonal)
        solid: Solid | None = next((Instance(part, each, fit) for each, fit in fits if fit is not None), None)
        note = None
        if solid is None:
            solid, note = solid_of(part, cache)
            alike += [(spread, solid)] * (note is None)
        result.append((solid, note))
    return result


def _fit(original: Solid, part: Part) -> Array | None:
    """The rigid motion that takes each vertex to its like, if there is one."""
    start, end = original.vertices.mean(axis=0), part.vertices.mean(axis=0)
    before, after, limit = original.vertices - start, part.vertices - end, _SAME_MESH * original.diagonal
    motion = translation(end - start)
    if np.abs(after - before).max() <= limit:
        return motion
    left, _, right = np.linalg.svd(after.T @ before)
    motion[:3, :3] = turn = left * [1, 1, np.sign(np.linalg.det(left @ right))] @ right
    motion[:3, 3] = end - turn @ start
    return motion if np.abs(after - before @ turn.T).max() <= limit else None


def repeated_pairs(
    solids: Sequence[Solid], pairs: Sequence[Pair], tolerances: Sequence[float]
) -> dict[Pair, tuple[Pair, Array]]:
    """For each pair that meets as an earlier one does: those two parts, and the motion from them to it."""
    originals = [solid.original if isinstance(solid, Instance) else solid for solid in solids]
    numbers = {id(solid): number for number, solid in enumerate(solids)}
    kinds = [numbers[id(original)] for original in originals]
    places = np.array([each.own_from_original if isinstance(each, Instance) else np.eye(4) for each in solids])
    homes = np.linalg.inv(places)
    # The middle of each original's box, and points a diagonal from there along its axes.
    marks = np.array([(each.low + each.high) / 2 + each.diagonal * np.eye(4, 3) for each in originals])
    firsts, repeats = dict[tuple[int, int, float, bytes], Pair](), {}
    for pair, tolerance in zip(pairs, tolerances):
        a, b = sorted(pair, key=lambda part: (-originals[part].diagonal, kinds[part]))
        tolerance = float(f"{tolerance:.3g}")
        seen = apply(homes[a] @ places[b], marks[b]) - marks[a, 3]
        key = (kinds[a], kinds[b], tolerance, np.rint(seen / (_SAME_PLACE * tolerance)).astype(np.int64).tobytes())
        first = firsts.setdefault(key, (a, b))
        if first != (a, b):
            repeats[pair] = (first if (a, b) == pair else first[::-1], places[a] @ homes[first[0]])
    return repeats
