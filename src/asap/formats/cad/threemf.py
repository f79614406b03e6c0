"""3MF, with components, materials, the production extension's further model files and slicers' settings."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.census import count_triangles
from asap.formats.cad.names import best_name, chosen_name, is_chosen, listing
from asap.formats.cad.properties import stated_type
from asap.formats.cad.scene import Branch, CadModel, FormatError, Mesh, Occurrence, submesh
from asap.formats.cad.slicers import SETTINGS_FILES, SlicerObject, Volume, slicer_objects, without
from asap.formats.cad.sources import Archive, is_stray
from asap.model.assembly import Colour, PartType
from asap.model.materials import density_of

_METRES_PER_UNIT = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "inch": 0.0254, "foot": 0.3048, "meter": 1}
_PATH_ATTRIBUTE = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"
_SOLIDWORKS_SUFFIX = re.compile(r"\([^()]*\)[^()]*Display State.*$")
_CHUNK = 1 << 20
# Extensions that we read, or that change no shape.
_KNOWN_EXTENSION = re.compile(r"3dmanufacturing/(core|production|material)/|schemas\.(bambulab\.com|slic3r\.org)")

_ObjectKey = tuple[str, str]  # the model file, and the id within it


@dataclass(frozen=True)
class _Model:
    metres_per_unit: float
    objects: dict[str, Element]
    build: list[Element]
    palettes: dict[str, list[Element]]  # groups of materials or colours, by id


@dataclass(frozen=True)
class _Place:
    """Where a build item or a component stands."""

    path: str
    assembly_from_parent: Array
    lineage: tuple[Branch, ...] = ()
    outer_names: tuple[str, ...] = ()  # the nearest first
    outer_keys: tuple[_ObjectKey, ...] = ()


class _PlainTree(ElementTree.TreeBuilder):
    def __init__(self) -> None:
        super().__init__()
        self.namespaces: dict[str, str] = {}

    def start_ns(self, prefix: str, uri: str) -> None:
        self.namespaces.setdefault(prefix, uri)

    def doctype(self, name: str, public: str, system: str) -> None:
        raise FormatError("3MF may not have a DOCTYPE")  # its entities could expand without end, or name other files


def read_3mf(data: bytes, path: Path, deadline: Deadline) -> CadModel:
    try:
        return _Package(Archive(data, path), deadline).scene()
    except (ElementTree.ParseError, LookupError) as error:
        raise FormatError(f"malformed 3MF: {error}") from error


class _Package:
    def __init__(self, archive: Archive, deadline: Deadline) -> None:
        self._archive = archive
        self._deadline = deadline
        self._members = {_member_key(name): name for name in archive.names()}
        models = [name for key, name in self._members.items() if key.endswith(".model") and not is_stray(name)]
        archive.reserve(models)
        limits.TRIANGLES.check(sum(count_triangles(".model", archive.read(name)) for name in models))
        self._models: dict[str, _Model] = {}
        self._meshes: dict[_ObjectKey, Mesh] = {}
        self._skipped: list[str] = []
        self._visits = self._parts = 0
        self._root_path = self._find_root()
        self._modifiers: list[str] = []
        self._slicer: dict[str, SlicerObject] = {}
        for name in self._members.keys() & SETTINGS_FILES:
            self._slicer |= slicer_objects(self._xml(name))

    def scene(self) -> CadModel:
        root = self._model(self._root_path)
        instances = [found for item in root.build for found in self._place(item, _Place(self._root_path, np.eye(4)))]
        warnings = [f"skipped, being supports or having no mesh: {listing(self._skipped)}"] if self._skipped else []
        if self._modifiers:
            warnings.append(f"skipped, being a slicer's modifiers: {listing(self._modifiers)}")
        return CadModel(instances, root.metres_per_unit, warnings)

    def _place(self, reference: Element, place: _Place, given_name: str = "") -> list[Occurrence]:
        """The instances under one build item or component."""
        self._deadline.check()
        self._visits += 1
        limits.NODES.check(self._visits)  # a few nested components can describe billions
        limits.NESTING.check(len(place.outer_keys))
        path, object_id = key = _member_key(reference.get(_PATH_ATTRIBUTE, place.path)), reference.get("objectid", "")
        if key in place.outer_keys:
            raise FormatError(f"object {object_id} contains itself")
        stored = self._model(path).objects.get(object_id)
        if stored is None:
            raise FormatError(f"object {object_id!r} is used but not defined")
        settings = self._slicer.get(object_id, SlicerObject()) if not place.outer_keys else SlicerObject()
        own_names = _SOLIDWORKS_SUFFIX.sub("", stored.get("name", "")[:500]), reference.get("partnumber", "")
        name = chosen_name([given_name, settings.name, *own_names])
        type, colour = _described(stored, reference, self._model(path), name)
        assembly_from_object = place.assembly_from_parent @ _parent_from_object(reference)
        lineage = *place.lineage, Branch(name, type)
        inside = _Place(path, assembly_from_object, lineage, (*own_names, *place.outer_names), (*place.outer_keys, key))
        former = best_name(inside.outer_names)
        name = chosen_name([branch.name for branch in reversed(lineage)] if not is_chosen(former) else [name]) or former
        mesh, components = stored.find("{*}mesh"), stored.findall("{*}components/{*}component")
        if stored.get("type") in ("support", "solidsupport") or (mesh is None and not components):
            self._skipped.append(name or f"object {object_id}")
            return []
        found: list[tuple[Volume, Occurrence]] = []
        if mesh is not None:
            if key not in self._meshes:
                self._meshes[key] = _read_mesh(mesh)
            whole = Occurrence(name, self._meshes[key], assembly_from_object, place.lineage, type, colour, former)
            found += _volumes(whole, settings.ranges)
            self._parts += len(found)
            limits.PARTS.check(self._parts)
        volumes = [settings.components.get(component.get("objectid", ""), Volume()) for component in components]
        is_lone = sum(volume.is_solid for volume in volumes) == 1  # then it is the object that users rename
        for volume, component in zip(volumes, components):
            given = settings.name if is_lone and volume.is_solid and settings.name else volume.name
            found += [(volume, instance) for instance in self._place(component, inside, given)]
        return self._material_of(found)

    def _material_of(self, found: list[tuple[Volume, Occurrence]]) -> list[Occurrence]:
        holes = [replace(piece, name=volume.name or piece.name) for volume, piece in found if volume.is_negative]
        solids = [instance for volume, instance in found if volume.is_solid]
        self._modifiers += [v.name or "one with no name" for v, _ in found if not v.is_solid and not v.is_negative]
        return [replace(solid, mesh=without(solid, holes)) for solid in solids] if holes else solids

    def _find_root(self) -> str:
        if "_rels/.rels" in self._members:
            for relationship in self._xml("_rels/.rels"):
                if relationship.get("Type", "").endswith("/3dmodel"):
                    return _member_key(relationship.get("Target", ""))
        return "3d/3dmodel.model"

    def _model(self, path: str) -> _Model:
        if path not in self._models:
            root = self._xml(path, tree := _PlainTree())
            for prefix in root.get("requiredextensions", "").split():
                if not _KNOWN_EXTENSION.search(extension := tree.namespaces.get(prefix, prefix)):
                    raise FormatError(f"it needs the extension {extension}, which is not read; export plain meshes")
            unit = root.get("unit", "millimeter")
            if unit not in _METRES_PER_UNIT:
                raise FormatError(f"unknown 3MF unit {unit!r}")
            if any(model.metres_per_unit != _METRES_PER_UNIT[unit] for model in self._models.values()):
                raise FormatError("its model files are in different units")
            objects = {stored.get("id", ""): stored for stored in root.iterfind("{*}resources/{*}object")}
            groups = [*root.iterfind("{*}resources/{*}basematerials"), *root.iterfind("{*}resources/{*}colorgroup")]
            palettes = {group.get("id", ""): list(group) for group in groups}
            self._models[path] = _Model(_METRES_PER_UNIT[unit], objects, root.findall("{*}build/{*}item"), palettes)
        return self._models[path]

    def _xml(self, path: str, tree: _PlainTree | None = None) -> Element:
        if path not in self._members:
            raise FormatError(f"the 3MF archive has no {path}")
        text = self._archive.read(self._members[path])
        parser = ElementTree.XMLParser(target=tree or _PlainTree())
        for start in range(0, len(text), _CHUNK):
            self._deadline.check()
            parser.feed(text[start : start + _CHUNK])
        return parser.close()


def _member_key(path: str) -> str:
    return unquote(path).lstrip("/").lower()


def _described(stored: Element, reference: Element, model: _Model, name: str) -> tuple[PartType, Colour | None]:
    """An object's material is its own, or else that of its first triangle."""
    entries = [entry for holder in (reference, stored) for entry in holder.iterfind("{*}metadatagroup/{*}metadata")]
    properties = [("partnumber", holder.get("partnumber", "")) for holder in (stored, reference)]
    properties += [(entry.get("name", ""), entry.text or "") for entry in entries]
    triangle = stored.find("{*}mesh/{*}triangles/{*}triangle")
    first = {} if triangle is None else triangle.attrib
    palette = model.palettes.get(stored.get("pid", first.get("pid", "")), [])
    index = stored.get("pindex", first.get("p1", ""))
    paint = palette[int(index)].attrib if index.isdecimal() and int(index) < len(palette) else {}
    if density_of(paint.get("name", "")):  # many exporters name a mere colour here
        properties.append(("material", paint["name"]))
    code = re.match(r"#([0-9a-fA-F]{6})", paint.get("displaycolor", paint.get("color", "")))
    if code is None:
        return stated_type(name, properties), None
    red, green, blue = (round(byte / 255, 3) for byte in bytes.fromhex(code[1]))
    return stated_type(name, properties), (red, green, blue)


def _volumes(whole: Occurrence, ranges: list[Volume]) -> list[tuple[Volume, Occurrence]]:
    """The solid volumes of one mesh are printed as one piece, so they stay one part."""
    others = [volume for volume in ranges if not volume.is_solid]
    if not others:
        return [(Volume(), whole)]
    vertices, faces = whole.mesh.vertices, whole.mesh.faces
    is_solid = np.ones(len(faces), bool)
    for volume in others:
        is_solid[volume.triangles] = False
    pieces = [(Volume(), faces[is_solid]), *((volume, faces[volume.triangles]) for volume in others)]
    return [(volume, replace(whole, mesh=submesh(vertices, own))) for volume, own in pieces]


def _parent_from_object(reference: Element) -> Array:
    parent_from_object = np.eye(4)
    if numbers := reference.get("transform", "").split():
        if len(numbers) != 12:
            raise FormatError("a transform does not have 12 numbers")
        parent_from_object[:3] = np.array(numbers, float).reshape(4, 3).T
        if not np.isfinite(parent_from_object).all():
            raise FormatError("a transform is NaN or infinite")
    return parent_from_object


def _read_mesh(mesh: Element) -> Mesh:
    points = [vertex.attrib for vertex in mesh.iterfind("{*}vertices/{*}vertex")]
    triangles = [triangle.attrib for triangle in mesh.iterfind("{*}triangles/{*}triangle")]
    return Mesh(
        np.array([float(point[axis]) for point in points for axis in "xyz"]).reshape(-1, 3),
        np.array([int(face[corner]) for face in triangles for corner in ("v1", "v2", "v3")], np.int64).reshape(-1, 3),
    )
