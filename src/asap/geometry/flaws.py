"""Flaws of CAD that collision tests have to allow for: sheets, inside-out meshes and copies in one place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from asap.geometry.bvh import depths_and_feet
from asap.geometry.solid import Solid
from asap.model.assembly import Part
from asap.model.cache import Cache

_SHEET_THICKNESS = 3e-3  # of its diagonal
_NO_VOLUME = 1e-7  # of area times diagonal
_SAME_PLACE = 2e-3  # of a part's diagonal


def solid_of(part: Part, cache: Cache) -> tuple[Solid, str | None]:
    """A solid with an inside, and what had to be assumed for that."""
    solid = Solid(part, cache)
    if abs(solid.enclosed) < _NO_VOLUME * solid.areas.sum() * solid.diagonal:
        thickness = _SHEET_THICKNESS * solid.diagonal
        note = f"{part.name} has no thickness, and is taken as a sheet of {thickness * 1e3:.2g} mm."
        return Solid(_thickened(part, thickness), cache), note
    if solid.enclosed < 0 and solid.is_closed:
        return Solid(Part(part.name, part.vertices, part.faces[:, ::-1]), cache), f"{part.name} was inside out."
    return solid, None


def _thickened(part: Part, thickness: float) -> Part:
    one_sided = part.faces[np.sort(np.unique(np.sort(part.faces, axis=1), axis=0, return_index=True)[1])]
    sheet, count = Solid(Part(part.name, part.vertices, one_sided)), len(part.vertices)
    faces, vectors = sheet.faces, sheet.area_vectors
    if (
        np.linalg.norm(vectors @ (main := vectors[sheet.areas.argmax()] / sheet.areas.max()), 1)
        > 0.999 * sheet.areas.sum()
    ):
        faces = np.where((vectors @ main < 0)[:, None], faces[:, ::-1], faces)  # flat, so all may face one way
        sheet = Solid(Part(part.name, part.vertices, faces))
    normals = np.zeros((count, 3))
    np.add.at(normals, faces.ravel(), np.repeat(sheet.area_vectors, 3, axis=0))
    half = thickness / 2 * normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    a, b = sheet.edges[0][sheet.edges[1] < 0].T
    rim = [np.column_stack([b, a, a + count]), np.column_stack([b, a + count, b + count])]
    vertices = np.vstack([part.vertices + half, part.vertices - half])
    return Part(part.name, vertices, np.vstack([faces, faces[:, ::-1] + count, *rim]))


def copies(solids: Sequence[Solid]) -> list[frozenset[int]]:
    """Groups of parts that have one shape and one place, however each is meshed."""
    boxes = np.array([[*solid.low, *solid.high] for solid in solids])
    groups, taken = [], set[int]()
    for index, solid in enumerate(solids):
        limit = _SAME_PLACE * solid.diagonal
        alike = np.flatnonzero(np.abs(boxes[index + 1 :] - boxes[index]).max(axis=1) < limit) + index + 1
        same = {other for other in alike.tolist() if _coincide(solid, solids[other], limit)} - taken
        if same and index not in taken:
            groups.append(frozenset({index, *same}))
            taken |= same
    return groups


def _coincide(first: Solid, second: Solid, limit: float) -> bool:
    limit = min(limit, 0.25 * first.thickness)  # two foils may be that near, and still be two
    pairs = ((first, second), (second, first))
    return all(np.abs(depths_and_feet(a.tree, b.samples[::4], np.inf)[0]).max() < limit for a, b in pairs)
