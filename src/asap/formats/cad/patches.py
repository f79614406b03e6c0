"""Join the pieces into which an exporter cut one part, by material or by face."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from asap.core.transforms import apply
from asap.formats.cad.cleaning import clean
from asap.formats.cad.scene import Mesh, Occurrence, former_name, join_meshes, submesh
from asap.formats.cad.topology import border_edges, component_labels, directed_edges, is_closed
from asap.model.unit_names import shared_words

_SEAM = 1e-6  # of the longest side of all open pieces together


def join_patches(instances: list[Occurrence]) -> tuple[list[Occurrence], list[str]]:
    """Pieces that are open alone, and closed together edge for edge, become one. Also returns the names of those."""
    opened = [number for number, instance in enumerate(instances) if _is_open(instance.mesh)]
    if len(opened) < 2:
        return instances, []
    patches = [_placed(instances[number]) for number in opened]
    points = join_meshes(patches).vertices
    cells = np.rint((points - points.min(axis=0)) / (_SEAM * np.ptp(points, axis=0).max() or 1.0)).astype(np.int64)
    keys = cells[:, 0] << 42 | cells[:, 1] << 21 | cells[:, 2]
    _, firsts, point = np.unique(keys, return_index=True, return_inverse=True)
    points = points[firsts]
    offsets = np.cumsum([0] + [len(patch.vertices) for patch in patches])
    welded = [point[patch.faces + offset] for patch, offset in zip(patches, offsets)]
    seams = [np.sort(np.column_stack(directed_edges(faces))[border_edges(faces)], axis=1) for faces in welded]
    owner = np.repeat(np.arange(len(patches)), [len(seam) for seam in seams])
    _, seam, uses = np.unique(np.concatenate(seams) @ (1 << 32, 1), return_inverse=True, return_counts=True)
    sides = owner[np.argsort(seam, kind="stable")][np.repeat(uses == 2, uses)]
    labels = component_labels(len(patches), sides[::2], sides[1::2])

    result: list[Occurrence | None] = list(instances)
    siblings, names = Counter(instance.parent for instance in instances), []
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label).tolist()
        faces = np.concatenate([welded[member] for member in members])
        if not is_closed(faces):
            continue
        pieces = [instances[opened[member]] for member in members]
        alone = len({piece.parent for piece in pieces}) == 1 and siblings[pieces[0].parent] == len(pieces)
        names.append(_joined_name([piece.name for piece in pieces], pieces[0].parent * alone))
        for member in members:
            result[opened[member]] = None
        result[opened[members[0]]] = replace(
            max(pieces, key=lambda piece: len(piece.mesh.faces)),
            name=names[-1],
            mesh=submesh(points, faces),
            assembly_from_part=np.eye(4),
            former_name=_joined_name([former_name(piece) for piece in pieces], pieces[0].parent * alone),
        )
    return [instance for instance in result if instance is not None], names


def _is_open(mesh: Mesh) -> bool:
    return len(clean(mesh).faces) > 0 and not clean(mesh).closed


def _placed(instance: Occurrence) -> Mesh:
    # As stored, since cleaning turns an open piece by a guess of its own.
    faces = instance.mesh.faces[:, :: -1 if np.linalg.det(instance.assembly_from_part) < 0 else 1]
    return submesh(apply(instance.assembly_from_part, instance.mesh.vertices), faces)


def _joined_name(names: list[str], parent: str) -> str:
    return shared_words(names) or parent or names[0]
