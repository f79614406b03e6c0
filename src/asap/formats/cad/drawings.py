"""Planar products: the outlines of a drawing, each drawn out to a plate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.errors import InputError, Stopped
from asap.formats.cad import limits
from asap.formats.cad.scene import CadModel, FormatError, Mesh, Occurrence, check_coordinates

CHORD_ERROR = 1e-4  # of a curve's size
_THICKNESS, _MEETING = 0.1, 1e-5  # of the drawing's longest side
_UNITS = 1000.0  # to that side; the polygon library rounds to a fixed grid
_STICKING_OUT = 0.01  # of a loop's area, and it still counts as inside another


@dataclass(frozen=True, eq=False)
class PenStroke:
    name: str
    points: Array  # (n, 2); a closed one ends where it began
    owner: int = 0  # holes are cut only from outlines of the same owner


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """The libraries raise errors of all kinds on a damaged file."""
    try:
        yield
    except ModuleNotFoundError:
        raise FormatError(f"reading {kind} needs: pip install 'asap-assembly[planar]'") from None
    except (FormatError, InputError, Stopped):
        raise
    except Exception as error:
        raise FormatError(f"truncated or damaged {kind}: {' '.join(str(error).split())[:120]}") from None


def plates(drawn: Iterable[PenStroke], metres_per_unit: float | None, deadline: Deadline) -> CadModel:
    strokes, corners = [], 0
    for stroke in drawn:
        deadline.check()
        check_coordinates(stroke.points)
        limits.TRIANGLES.check(4 * (corners := corners + len(stroke.points)))
        strokes += [stroke] * (len(stroke.points) > 1)
    points = np.vstack([stroke.points for stroke in strokes] or [np.zeros((1, 2))])
    origin, size = points.min(axis=0), float(np.ptp(points, axis=0).max())
    by_owner = defaultdict[int, list[PenStroke]](list)
    for stroke in strokes:
        if np.ptp(stroke.points, axis=0).max() > _MEETING * size:
            by_owner[stroke.owner].append(stroke)
    if not by_owner:
        raise FormatError("no parts: the drawing has no outline")
    instances = [
        instance
        for own in by_owner.values()
        for instance in _extruded(_loops(own, _MEETING * size), origin, _UNITS / size, deadline)
    ]
    note = f"a drawing has no depth, so each part is read as a plate, {_THICKNESS:.0%} as thick as the drawing is long"
    return CadModel(instances, metres_per_unit, [note])


def _loops(strokes: list[PenStroke], gap: float) -> list[PenStroke]:
    """Open strokes are joined end to end. Exactly two have to end at each corner."""
    from scipy.spatial import KDTree

    loops = [stroke for stroke in strokes if np.linalg.norm(stroke.points[0] - stroke.points[-1]) <= gap]
    pieces = [stroke for stroke in strokes if np.linalg.norm(stroke.points[0] - stroke.points[-1]) > gap]
    ends, partner = np.array([piece.points[[0, -1]] for piece in pieces]).reshape(-1, 2), {}
    for end, near in enumerate(KDTree(ends).query_ball_point(ends, gap)):
        name, others = pieces[end // 2].name, [other for other in near if other != end]
        others = [other for other in others if pieces[other // 2].name == name] or others
        if len(others) != 1:
            raise FormatError(_loose_end(name, ends[end], len(others)))
        partner[end] = others[0]
    for end, other in partner.items():
        if partner[other] != end:
            raise FormatError(_loose_end(pieces[end // 2].name, ends[end], 2))
    unused = set(range(len(pieces)))
    for first in range(len(pieces)):
        end, runs = 2 * first, []
        while end // 2 in unused:
            unused.remove(end // 2)
            runs.append(pieces[end // 2].points[:: 1 - 2 * (end % 2)])
            end = partner[end ^ 1]
        loops += [PenStroke(pieces[first].name, np.vstack(runs))] if runs else []
    limits.PARTS.check(len(loops))
    return loops


def _loose_end(name: str, place: Array, others: int) -> str:
    what, where = f"the outline {name!r}" if name else "an outline", f"({place[0]:.6g}, {place[1]:.6g})"
    if others:
        return f"{what} branches at {where}; draw each part as a closed outline of its own"
    return f"{what} is open at {where}; close it, or hide it if it is no part"


def _extruded(loops: list[PenStroke], origin: Array, scale: float, deadline: Deadline) -> Iterator[Occurrence]:
    """A loop directly inside a part's outline is a hole, and one inside a hole is a part again."""
    from manifold3d import CrossSection

    sections = []
    for loop in loops:
        points = (loop.points - origin) * scale
        # Only what a loop runs round anticlockwise is filled.
        less, more = sorted((CrossSection([each]) for each in (points, points[::-1].copy())), key=CrossSection.area)
        if less.area() >= _STICKING_OUT * more.area():
            x, y = loop.points[0]
            raise FormatError(f"the outline that starts at ({x:.6g}, {y:.6g}) crosses itself, or encloses nothing")
        sections.append(more)
    areas, boxes = np.array([each.area() for each in sections]), np.array([each.bounds() for each in sections])
    holes, done = dict[int, list[int]](), list[int]()
    for index in np.argsort(-areas, kind="stable").tolist():
        deadline.check()
        middle = (boxes[index, :2] + boxes[index, 2:]) / 2
        near = np.array(done, int)[((boxes[done, :2] <= middle) & (middle <= boxes[done, 2:])).all(axis=1)]
        around = (k for k in near[::-1] if (sections[index] - sections[k]).area() <= _STICKING_OUT * areas[index])
        parent = next(around, None)
        if parent not in holes:
            holes[index] = []
        elif areas[index] < (1 - 1e-9) * areas[parent]:
            holes[parent].append(index)
        else:
            continue  # drawn twice
        done.append(index)
    for index in sorted(holes):
        section = sections[index]
        for hole in holes[index]:
            section -= sections[hole]
        mesh = section.extrude(_THICKNESS * _UNITS).to_mesh64()
        vertices = np.array(mesh.vert_properties)[:, :3] / scale + [*origin, 0.0]
        yield Occurrence(loops[index].name, Mesh(vertices, np.array(mesh.tri_verts, np.int64)))
