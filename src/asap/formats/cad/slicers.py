"""What slicers keep beside the model in a 3MF: names, and volumes that are not material."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply
from asap.formats.cad.cleaning import clean
from asap.formats.cad.scene import FormatError, Mesh, Occurrence

# Of Bambu Studio and OrcaSlicer, and of PrusaSlicer and SuperSlicer.
SETTINGS_FILES = ("metadata/model_settings.config", "metadata/slic3r_pe_model.config")

_SOLID_KINDS, _NEGATIVE_KINDS = ("normal_part", "modelpart"), ("negative_part", "negativevolume")


@dataclass(frozen=True)
class Volume:
    name: str = ""
    kind: str = _SOLID_KINDS[0]
    triangles: slice | None = None  # of its object's mesh, where it is no component

    @property
    def is_solid(self) -> bool:
        return self.kind in _SOLID_KINDS

    @property
    def is_negative(self) -> bool:
        return self.kind in _NEGATIVE_KINDS


@dataclass(frozen=True)
class SlicerObject:
    name: str = ""
    components: dict[str, Volume] = field(default_factory=dict)  # by object id
    ranges: list[Volume] = field(default_factory=list)


def slicer_objects(settings: Element) -> dict[str, SlicerObject]:
    """By object id."""
    return {
        stored.get("id", ""): SlicerObject(
            _name(stored),
            {part.get("id", ""): _component(part) for part in stored.iterfind("part")},
            [_range(volume) for volume in stored.iterfind("volume")],
        )
        for stored in settings.iterfind("object")
    }


def without(solid: Occurrence, holes: list[Occurrence]) -> Mesh:
    """The solid's mesh with the negative volumes cut out."""
    import manifold3d

    def manifold(piece: Occurrence, solid_from_piece: Array) -> manifold3d.Manifold:
        vertices, faces, _ = clean(piece.mesh)
        faces = faces[:, :: -1 if np.linalg.det(solid_from_piece) < 0 else 1]
        mesh = manifold3d.Mesh64(np.array(apply(solid_from_piece, vertices), order="C"), faces.astype(np.uint64, "C"))
        with suppress(
            getattr(manifold3d, "ManifoldError", ValueError)
        ):  # version 4 raises it, and version 3 sets a status
            made = manifold3d.Manifold(mesh)
            if made.status() == manifold3d.Error.NoError:
                return made
        raise FormatError(f"a negative volume cannot be cut, as {piece.name or 'a mesh'} is not closed; mend it")

    solid_from_assembly = np.linalg.pinv(solid.assembly_from_part)
    remainder = manifold(solid, np.eye(4))
    for hole in holes:
        remainder -= manifold(hole, solid_from_assembly @ hole.assembly_from_part)
    mesh = remainder.to_mesh64()
    return Mesh(np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts, np.int64))


def _setting(stored: Element, key: str) -> str:
    return next((entry.get("value", "") for entry in stored.iterfind("metadata") if entry.get("key") == key), "")


def _name(stored: Element) -> str:
    """A slicer names an object after the file that it came from."""
    name = _setting(stored, "name")
    stem, _, suffix = name.rpartition(".")
    return stem if suffix.lower() in ("stl", "obj", "step", "stp", "3mf", "amf") else name


def _component(part: Element) -> Volume:
    return Volume(_name(part), part.get("subtype", _SOLID_KINDS[0]).lower())


def _range(volume: Element) -> Volume:
    kind = _setting(volume, "volume_type") or ("modifier" if _setting(volume, "modifier") == "1" else _SOLID_KINDS[0])
    return Volume(_name(volume), kind.lower(), slice(int(volume.attrib["firstid"]), int(volume.attrib["lastid"]) + 1))
