"""Room for tools and fingers. Each way to reach a part is the set of parts that would be in that way."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import upright
from asap.geometry.bvh import cast_rays
from asap.geometry.scene import Parts, Scene
from asap.model.fasteners import Fastener
from asap.model.hand_tools import HandTool

_SECTORS = 24  # of a turn. A key or a spanner needs 60 degrees, which is five of them
_SWING = 5
_SHAFT, _HANDLE, _HANDLE_RADIUS = 0.075, 0.1, 0.012  # of a screwdriver
_FINGER_RADIUS, _FINGER, _FINGERTIP = 0.006, 0.06, 0.008
_TOUCHES = 48  # places on a part at which a finger is tried


def is_free(ways: list[Parts], present: Parts) -> bool:
    return any(way.isdisjoint(present) for way in ways)


def tool_ways(scene: Scene, fastener: Fastener, tool: HandTool, out: Array, but: Parts) -> list[Parts]:
    """Along the axis, and for a key or a spanner also from each side. `out` points away from the joint."""
    if not tool.radius:
        return [frozenset()]
    top, axis = np.array(fastener.top), np.array(fastener.axis)
    if fastener.kind != "screw":
        top = top + axis * fastener.length / 2
    elif tool.grips_outside:
        top = top + axis * 0.3 * fastener.diameter
    else:
        top = top - axis * 0.02 * fastener.diameter
    spokes = _spokes(out, _SECTORS)
    scale = max(1.0, fastener.diameter / 0.006)
    straight = _hit(scene, top + tool.radius * spokes[::2], out, _SHAFT * scale)
    for share in (0.0, 0.5, 1.0):
        grip = top + _SHAFT * scale * out + share * max(_HANDLE_RADIUS * scale, tool.radius) * spokes[::2]
        straight += _hit(scene, grip, out, _HANDLE * scale)
    ways = [frozenset().union(*straight)]
    if tool.flats:
        rise = 0.0 if tool.grips_outside else 0.006 + 4 * tool.flats  # the short leg of a key
        leg = _hit(scene, top + tool.radius * spokes[::2], out, rise) if rise else []
        arm = _hit(scene, top + rise * out + 0.6 * tool.flats * spokes, spokes, 0.02 + 12 * tool.flats)
        jaws = _hit(scene, top + 0.5 * tool.flats * spokes, spokes, 0.5 * tool.flats) if tool.grips_outside else []
        for first in range(_SECTORS):
            swept = [arm[(first + k) % _SECTORS] for k in range(_SWING)]
            beside = [jaws[(first + k) % _SECTORS] for k in range(-6, _SWING + 6)] if jaws else []
            ways.append(frozenset().union(*leg, *swept, *beside))
    return list(dict.fromkeys(way - but for way in ways))


def finger_ways(scene: Scene, part: int) -> list[Parts]:
    """A fingertip on the part's surface, square to it."""
    points, normals = scene.solids[part].sample_surface(_TOUCHES, np.random.default_rng(0))
    lift = 2 * scene.tolerance
    rims = [point + _FINGERTIP * normal + _FINGER_RADIUS * _spokes(normal, 4) for point, normal in zip(points, normals)]
    origins = np.vstack([points + lift * normals, *rims])
    hits = _hit(scene, origins, np.vstack([normals, normals.repeat(4, axis=0)]), _FINGER)
    around = [hits[_TOUCHES + 4 * k : _TOUCHES + 4 * k + 4] for k in range(_TOUCHES)]
    return list(dict.fromkeys(hits[k].union(*around[k]) - {part} for k in range(_TOUCHES) if part not in hits[k]))


def _spokes(axis: Array, count: int) -> Array:
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ upright(axis)[:2, :3]


def _hit(scene: Scene, origins: Array, directions: Array, length: float) -> list[Parts]:
    """For each ray, the parts that it meets within this length."""
    ends = np.vstack([origins, origins + length * directions])
    near = np.flatnonzero(((scene.lows <= ends.max(axis=0)) & (scene.highs >= ends.min(axis=0))).all(axis=1))
    met: list[set[int]] = [set() for _ in origins]
    for part in near.tolist():
        for ray in np.flatnonzero(cast_rays(scene.solids[part].tree, origins, directions)[0] < length).tolist():
            met[ray].add(part)
    return [frozenset(parts) for parts in met]
