"""Parts that hang together by touching, and products whose parts do not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from asap.core.groups import connected_groups
from asap.geometry.scene import Parts, Scene
from asap.geometry.solid import Solid
from asap.model.plan import listed

_FAR = 1.5  # of the main cluster's diagonal
_SPREAD = 0.25  # of a loose part's diagonal: most parts of an exploded view are further from all others


def touching_groups(scene: Scene, parts: Parts) -> list[Parts]:
    """The parts, grouped by touch. One inside another counts too, as the rings of a bearing without its balls."""
    links: dict[int, set[int]] = {part: set() for part in parts}
    for a, b in (pair for pair in scene.near_pairs if parts.issuperset(pair)):
        if len(scene.contacts(a, b)) or scene.overlap(a, b) or _is_nested(scene.solids[a], scene.solids[b]):
            links[a].add(b)
            links[b].add(a)
    return connected_groups(parts, links.__getitem__)


def _is_nested(first: Solid, second: Solid) -> bool:
    from scipy.spatial import ConvexHull

    small, large = sorted((first, second), key=lambda solid: solid.diagonal)
    planes = ConvexHull(large.hull, qhull_options="QJ").equations
    return bool((planes @ np.append(small.bulk.centre, 1.0)).max() < 0)


def why_not_assembled(scene: Scene, joined: Sequence[Parts]) -> str | None:
    """Words for an exploded view, or for parts that lie far from the product. `joined` are known to belong together."""
    links = [set(near) for near in scene.neighbours]
    for group in joined:
        for part in group:
            links[part] |= group
    clusters = connected_groups(scene.everything, links.__getitem__)
    if len(clusters) == 1:
        return None
    lows = np.array([scene.lows[sorted(cluster)].min(axis=0) for cluster in clusters])
    highs = np.array([scene.highs[sorted(cluster)].max(axis=0) for cluster in clusters])
    sizes = np.linalg.norm(highs - lows, axis=1)
    between = np.linalg.norm(np.maximum(lows[:, None] - highs, lows - highs[:, None]).clip(0), axis=2)
    np.fill_diagonal(between, np.inf)
    main = int(sizes.argmax())
    gaps, others = between.min(axis=1), [k for k in range(len(clusters)) if k != main]
    in_air = lows[:, 2] > lows[:, 2].min() + scene.reach  # others may well stand side by side
    apart = [k for k in others if len(clusters[k]) == 1 and in_air[k] and gaps[k] > _SPREAD * sizes[k]]
    if 2 * len(apart) < len(scene.everything):
        near = connected_groups(
            range(len(clusters)), lambda k: np.flatnonzero(between[k] < _FAR * sizes[main]).tolist()
        )
        apart = [k for group in near if main not in group for k in group]
        gaps = between[main]
    if not apart:
        return None
    names = listed(scene.named(frozenset().union(*(clusters[k] for k in apart))))
    return (
        f"this looks like an exploded view, or parts that were never put in place: "
        f"up to {gaps[apart].max() * 1e3:.3g} mm lie between the rest and {names}"
    )
