"""Recover the solids of a multi-body STEP product, which the converter joins into one mesh."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.formats.cad.names import best_name
from asap.formats.cad.scene import Mesh, Occurrence
from asap.formats.cad.topology import closed_runs


def split_bodies(product: Occurrence, solid_names: list[str]) -> list[Occurrence]:
    """One instance for each solid, or just the product if its mesh does not fall into that many."""
    vertices = product.mesh.vertices.astype(np.float64)
    bodies: list[Array] = []
    for shell in _consecutive_shells(vertices, product.mesh.faces):
        is_cavity = np.linalg.det(vertices[shell] - vertices[shell[0, 0]]).sum() < 0
        bodies.append(np.concatenate([bodies.pop(), shell]) if is_cavity and bodies else shell)
    if len(bodies) != len(solid_names):
        return [product]
    return [
        Occurrence(best_name([name, product.name]), Mesh(vertices, faces), product.assembly_from_part)
        for name, faces in zip(solid_names, bodies)
    ]


def _consecutive_shells(vertices: Array, faces: Array) -> list[Array]:
    """Cut the list of faces wherever those so far are closed. Connectivity would merge solids that touch."""
    _, point = np.unique(vertices + 0.0, axis=0, return_inverse=True)
    return np.split(faces, np.flatnonzero(np.diff(closed_runs(point.ravel()[faces]))) + 1)
