"""Whether a solid's probes, on a screw motion, sink into another part."""

from __future__ import annotations

import math

import numpy as np

from asap.geometry.compiled import Vec, advance, compiled, cross, dot, inner, norm, placed, scale, vec
from asap.geometry.field import FIRST_TRIANGLE, TRIANGLE, Field, box_distance, exact_distance, level_for, look_up
from asap.geometry.probes import CENTRE, CORNER, RADIUS, Probes
from asap.geometry.tree import COUNT, FIRST, STACK, A, new_stack, triangle_distance
from asap.model.assembly import Array
from asap.model.transforms import twist_between

# In tolerances: the shortest stride, and the longest of a probe that slides along the surface. A corner may be
# the only point to meet a ridge. Other probes have neighbours, whose strides differ in length.
_LEAST_STRIDE, _CORNER_STRIDE, _SLIDING_STRIDE = 0.3, 1.5, 16.0


def turning_collision(
    probes: Probes, field: Field, part: int, start: Array, end: Array, limit: float, tolerance: float
) -> Array | None:
    """A place where a probe gets deeper than `limit` into `part`, as it screws from `start` to `end`; or None."""
    x, y, z, *spin = twist_between(start, end).tolist()
    start = np.ascontiguousarray(start)
    found, place = _turn(probes, field, part, start, (x, y, z), tuple(spin), float(limit), float(tolerance))
    return np.array(place) if found else None


@inner
def _helix(point: Vec, velocity: Vec, axis: Vec, angle: float, time: float) -> Vec:
    along = dot(velocity, axis)
    sine, half = math.sin(angle * time) / angle, math.sin(angle * time / 2)
    point = advance(advance(point, velocity, sine), axis, along * (time - sine))
    return advance(point, cross(axis, velocity), 2 * half * half / angle)


@compiled
def _turn(
    probes: Probes, field: Field, part: int, start: Array, slide: Vec, spin: Vec, limit: float, tolerance: float
) -> tuple[bool, Vec]:
    (spheres, points), parts, stack = probes, field[0], new_stack()
    angle = max(norm(spin), 1e-12)
    axis, first_triangle = scale(spin, 1 / angle), int(parts[part, FIRST_TRIANGLE])
    todo = np.zeros((STACK, 3))  # a sphere, and a stretch of time
    todo[0, 2], top, clearance = 1.0, 1, 0.0
    while top:
        top -= 1
        sphere, begin, end = int(todo[top, 0]), todo[top, 1], todo[top, 2]
        centre, radius = placed(start, vec(spheres, sphere, CENTRE)), spheres[sphere, RADIUS]
        velocity = advance(cross(spin, centre), slide, 1.0)
        travel, middle = norm(velocity) * (end - begin) / 2, (begin + end) / 2
        centre = _helix(centre, velocity, axis, angle, middle)
        if box_distance(parts, part, centre) > radius + travel:
            continue
        level = level_for(parts, part, (radius + travel) / 2)
        if look_up(field, part, centre, level, stack)[0] >= radius + travel - limit:
            continue
        first, count = int(spheres[sphere, FIRST]), int(spheres[sphere, COUNT])
        if travel > 2 * max(radius, _SLIDING_STRIDE * tolerance):
            todo[top, 1] = middle
            todo[top + 1, 0], todo[top + 1, 1], todo[top + 1, 2] = sphere, begin, middle
            top += 2
        elif count == 0:
            todo[top, 0] = first
            todo[top + 1, 0], todo[top + 1, 1], todo[top + 1, 2] = first + 1, begin, end
            top += 2
        else:
            for index in range(first, first + count):
                origin = placed(start, vec(points, index, A))
                velocity = advance(cross(spin, origin), slide, 1.0)
                speed, time = norm(velocity) + 1e-300, begin
                longest = _CORNER_STRIDE if points[index, CORNER] else _SLIDING_STRIDE * (1 - index * 0.618 % 0.5)
                level = level_for(parts, part, clearance)
                while True:
                    point = _helix(origin, velocity, axis, angle, time)
                    least, estimate, normal, slot = look_up(field, part, point, level, stack)
                    if level and least < -limit:
                        least, estimate, normal, slot = look_up(field, part, point, 0, stack)
                    if least < -limit:
                        near = triangle_distance(field[2], first_triangle + field[3][slot, TRIANGLE], point)
                        if near > limit:
                            estimate, normal, _ = exact_distance(field, part, point, 1.001 * near, stack)
                            if estimate < -limit:
                                return True, point
                    # Where there is room, wider cells do, and far fewer of them have to be filled.
                    clearance = 0.7 * (estimate + limit)
                    level = level_for(parts, part, clearance)
                    if time >= end:
                        break
                    sinking = max(-dot(normal, advance(cross(spin, point), slide, 1.0)) / speed, 0.01)
                    stride = min(max((estimate + limit) / sinking, _LEAST_STRIDE * tolerance), longest * tolerance)
                    time = min(end, time + max(least + limit, stride) / speed)
    return False, slide
