"""How the faces of a mesh join."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array


def directed_edges(faces: Array) -> tuple[Array, Array]:
    """Starts and ends. Edge 3f + k leaves corner k of face f."""
    return faces.ravel(), faces[:, [1, 2, 0]].ravel()


def is_closed(faces: Array) -> bool:
    """Whether each edge is run as often one way as the other: no holes, and consistent winding."""
    return bool(edge_checksums(faces).sum() == 0)


def edge_checksums(faces: Array) -> Array:
    """A 64-bit hash of each directed edge that cancels its reverse's. Summing these is faster than sorting."""
    starts, ends = directed_edges(faces)
    left, right = _scramble(np.arange(2 * faces.max(initial=0) + 2, dtype=np.uint64)).reshape(2, -1)
    return left[starts] * right[ends] - left[ends] * right[starts]


def _scramble(numbers: Array) -> Array:
    for _ in range(3):
        numbers = (numbers + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        numbers ^= numbers >> np.uint64(32)
    return numbers


def closed_runs(faces: Array) -> Array:
    """Numbers from 0 that go up wherever the faces so far are closed: exporters write one body after another."""
    closures = np.flatnonzero(np.cumsum(edge_checksums(faces))[2::3][:-1] == 0) + 1
    # A collapsed triangle is closed by itself, and belongs with its neighbours.
    cuts = closures[(np.diff(closures, prepend=0) > 3) & (len(faces) - closures > 3)]
    return np.searchsorted(cuts, np.arange(len(faces)), side="right")


def border_edges(faces: Array) -> Array:
    """The directed edges along which there is no other face."""
    starts, ends = directed_edges(faces)
    keys = np.minimum(starts, ends) << 32 | np.maximum(starts, ends)
    _, firsts, uses = np.unique(keys, return_index=True, return_counts=True)
    return firsts[(uses == 1) & (starts != ends)[firsts]]


def edge_pairs(faces: Array) -> tuple[Array, Array]:
    """The two directed edges along each edge that exactly two faces share."""
    starts, ends = directed_edges(faces)
    keys = np.minimum(starts, ends) << 32 | np.maximum(starts, ends)
    order = np.argsort(keys)
    run_starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    paired = run_starts[np.diff(run_starts, append=len(keys)) == 2]
    return order[paired], order[paired + 1]


def component_labels(node_count: int, first: Array, second: Array) -> Array:
    """For each node of a graph with links first[i]-second[i], the lowest node that it is joined to."""
    labels = np.arange(node_count)
    while len(first):
        np.minimum.at(labels, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(roots := labels[labels], labels):
            labels = roots
        first, second = labels[first], labels[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return labels


def shell_of_face(faces: Array) -> Array:
    """Numbers from 0, equal for faces that a chain of shared vertices joins."""
    labels = component_labels(int(faces.max()) + 1, faces[:, :2].ravel(), faces[:, 1:].ravel())
    is_root = np.zeros(len(labels), bool)
    is_root[labels[faces[:, 0]]] = True
    return (np.cumsum(is_root) - 1)[labels[faces[:, 0]]]
