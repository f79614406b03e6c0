"""Whether a solid's probes, on a screw motion, sink into another part."""

from __future__ import annotations

import math

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import twist_between
from asap.geometry.bvh import COUNT, FIRST, STACK, A, new_stack, triangle_distance
from asap.geometry.compiled import Vec, advance, compiled, cross, dot, inner, norm, placed, scale, vec
from asap.geometry.field import FIRST_TRIANGLE, TRIANGLE, Field, box_distance, exact_distance, level_for, look_up
from asap.geometry.probes import CENTRE, CORNER, RADIUS, Probes
from asap.geometry.scene import Scene
from asap.geometry.zones import is_in_zone

SWEEPING = math.radians(45)  # a leg that turns further is taken for a screw motion or a bayonet
# The shortest stride, in tolerances; and in resolutions, the longest of a probe that slides along the surface.
# A corner may be the only point to meet a ridge. Other probes have neighbours, whose strides differ in length.
_LEAST_STRIDE, _CORNER_STRIDE, _SLIDING_STRIDE = 0.3, 1.5, 16.0


def turning_collision(
    scene: Scene, own: int, part: int, probes: Probes, start: Array, end: Array, share: float
) -> Array | None:
    """A place where a probe of `own` sinks into `part`, as it screws from `start` to `end`; or None.

    It may use this `share` of their tolerance.
    """
    twist, zone = twist_between(start, end), scene.overlap_zone(own, part)
    x, y, z, *spin = twist.tolist()
    widest = min(scene.solids[own].diagonal, scene.solids[part].diagonal) / 2
    planes = zone.round_axis(twist, widest) if math.hypot(*spin) > SWEEPING else zone.planes
    start, tolerance = np.ascontiguousarray(start), scene.pair_tolerance(own, part)
    deepest = scene.overlap(own, part) + share * tolerance
    limit = share * tolerance if scene.interferes(own, part) else deepest
    lengths = float(limit), float(deepest), float(tolerance), float(scene.pair_resolution(own, part))
    found, place = _turn(probes, scene.field, own, part, planes, start, (x, y, z), tuple(spin), *lengths)
    return np.array(place) if found else None


@inner
def _helix(point: Vec, velocity: Vec, axis: Vec, angle: float, time: float) -> Vec:
    along = dot(velocity, axis)
    sine, half = math.sin(angle * time) / angle, math.sin(angle * time / 2)
    point = advance(advance(point, velocity, sine), axis, along * (time - sine))
    return advance(point, cross(axis, velocity), 2 * half * half / angle)


@inner
def _is_shared(field: Field, part: int, zone: Array, point: Vec, reach: float, stack: Array) -> bool:
    """Whether a point is in the zone of the overlap, or within `reach` of this part as it is assembled."""
    return is_in_zone(zone, point) or exact_distance(field, part, point, 0.0, stack)[0] <= reach


@compiled
def _turn(
    probes: Probes,
    field: Field,
    own: int,
    part: int,
    zone: Array,
    start: Array,
    slide: Vec,
    spin: Vec,
    limit: float,
    deepest: float,  # the limit in material that the two share when assembled
    tolerance: float,
    resolution: float,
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
        if travel > 2 * max(radius, _SLIDING_STRIDE * resolution):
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
                level, allowed = level_for(parts, part, clearance), limit
                if deepest > limit and _is_shared(field, part, zone, vec(points, index, A), -limit / 2, stack):
                    allowed = deepest
                while True:
                    point = _helix(origin, velocity, axis, angle, time)
                    least, estimate, normal, slot = look_up(field, part, point, level, stack)
                    depth = deepest if least < -allowed and is_in_zone(zone, point) else allowed
                    if level and least < -depth:
                        least, estimate, normal, slot = look_up(field, part, point, 0, stack)
                    if least < -depth:
                        near = triangle_distance(field[2], first_triangle + field[3][slot, TRIANGLE], point)
                        if near > depth:
                            estimate, normal, _ = exact_distance(field, part, point, 1.001 * near, stack)
                            if estimate < -deepest:
                                return True, point
                            if estimate < -depth:
                                if not _is_shared(field, own, zone, point, limit, stack):
                                    return True, point
                                depth = deepest
                    # Where there is room, wider cells do, and far fewer of them have to be filled.
                    clearance = 0.7 * (estimate + depth)
                    level = level_for(parts, part, clearance)
                    if time >= end:
                        break
                    sinking = max(-dot(normal, advance(cross(spin, point), slide, 1.0)) / speed, 0.01)
                    stride = min(max((estimate + depth) / sinking, _LEAST_STRIDE * tolerance), longest * resolution)
                    time = min(end, time + max(least + depth, stride) / speed)
    return False, slide
