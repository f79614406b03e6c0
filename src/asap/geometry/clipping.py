"""The overlap of two triangles, seen along an axis."""

from __future__ import annotations

from asap.core.arrays import Array
from asap.geometry.bvh import NORMAL, A, B, C
from asap.geometry.compiled import Vec, advance, cross, dot, inner, norm, store, sub, vec

POLYGON_ROWS = 32
_SCRATCH = 16


@inner
def clip(subjects: Array, subject: int, windows: Array, window: int, axis: Vec, shift: Vec, polygon: Array) -> int:
    """Cut a triangle, moved by `shift`, down to what lies over another along `axis`.

    The corners go to the first rows of `polygon`, and their count is returned.
    """
    for corner in range(3):
        store(polygon, _SCRATCH + corner, A, advance(vec(subjects, subject, 3 * corner), shift, 1.0))
    a, b, c = vec(windows, window, A), vec(windows, window, B), vec(windows, window, C)
    if dot(vec(windows, window, NORMAL), axis) < 0:
        b, c = c, b
    count, source = 3, _SCRATCH
    for _ in range(3):
        inward, target, kept = cross(axis, sub(b, a)), _SCRATCH - source, 0
        previous = vec(polygon, source + count - 1, A)
        before = dot(sub(previous, a), inward)
        for k in range(count):
            point = vec(polygon, source + k, A)
            now = dot(sub(point, a), inward)
            if (before > 0) != (now > 0):
                store(polygon, target + kept, A, advance(previous, sub(point, previous), before / (before - now)))
                kept += 1
            if now > 0:
                store(polygon, target + kept, A, point)
                kept += 1
            previous, before = point, now
        if kept < 3:
            return 0
        count, source = kept, target
        a, b, c = b, c, a
    return count


@inner
def width_and_centre(polygon: Array, count: int, axis: Vec) -> tuple[float, Vec]:
    """About how wide a polygon is at its narrowest, seen along `axis`, and the mean of its corners."""
    first = vec(polygon, count - 1, A)
    area, longest, centre = 0.0, 1e-300, advance((0.0, 0.0, 0.0), first, 1.0 / count)
    previous = (0.0, 0.0, 0.0)
    for k in range(count - 1):
        spoke = sub(vec(polygon, k, A), first)
        area += dot(cross(previous, spoke), axis)
        longest = max(longest, norm(cross(spoke, axis)))
        centre = advance(centre, vec(polygon, k, A), 1.0 / count)
        previous = spoke
    return abs(area) / (2 * longest), centre
