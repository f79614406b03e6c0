"""3MF, with components and the production extension's further model files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.census import count_triangles
from asap.formats.cad.names import best_name, listing
from asap.formats.cad.scene import CadModel, FormatError, Mesh, Occurrence
from asap.formats.cad.sources import Archive, is_stray

_METRES_PER_UNIT = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "inch": 0.0254, "foot": 0.3048, "meter": 1}
_PATH_ATTRIBUTE = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"
_SOLIDWORKS_SUFFIX = re.compile(r"\([^()]*\)[^()]*Display State.*$")
_CHUNK = 1 << 20

_ObjectKey = tuple[str, str]  # the model file, and the id within it


@dataclass(frozen=True)
class _Model:
    metres_per_unit: float
    objects: dict[str, Element]
    build: list[Element]


class _PlainTree(ElementTree.TreeBuilder):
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

    def scene(self) -> CadModel:
        root = self._model(self._root_path)
        instances = [found for item in root.build for found in self._place(item, self._root_path, np.eye(4), (), ())]
        warnings = [f"skipped, being supports or having no mesh: {listing(self._skipped)}"] if self._skipped else []
        return CadModel(instances, root.metres_per_unit, warnings)

    def _place(
        self,
        reference: Element,
        path: str,
        assembly_from_parent: Array,
        outer_names: tuple[str, ...],
        outer_keys: tuple[_ObjectKey, ...],
    ) -> Iterator[Occurrence]:
        """The instances under one build item or component."""
        self._deadline.check()
        self._visits += 1
        limits.NODES.check(self._visits)  # a few nested components can describe billions
        limits.NESTING.check(len(outer_keys))
        path, object_id = key = _member_key(reference.get(_PATH_ATTRIBUTE, path)), reference.get("objectid", "")
        if key in outer_keys:
            raise FormatError(f"object {object_id} contains itself")
        stored = self._model(path).objects.get(object_id)
        if stored is None:
            raise FormatError(f"object {object_id!r} is used but not defined")
        assembly_from_object = assembly_from_parent @ _parent_from_object(reference)
        names = (
            _SOLIDWORKS_SUFFIX.sub("", stored.get("name", "")[:500]),
            reference.get("partnumber", ""),
            *outer_names,
        )
        mesh, components = stored.find("{*}mesh"), stored.findall("{*}components/{*}component")
        if stored.get("type") in ("support", "solidsupport") or (mesh is None and not components):
            self._skipped.append(best_name(names) or f"object {object_id}")
            return
        if mesh is not None:
            if key not in self._meshes:
                self._meshes[key] = _read_mesh(mesh)
            self._parts += 1
            limits.PARTS.check(self._parts)
            yield Occurrence(best_name(names), self._meshes[key], assembly_from_object, best_name(outer_names))
        for component in components:
            yield from self._place(component, path, assembly_from_object, names, (*outer_keys, key))

    def _find_root(self) -> str:
        if "_rels/.rels" in self._members:
            for relationship in self._xml("_rels/.rels"):
                if relationship.get("Type", "").endswith("/3dmodel"):
                    return _member_key(relationship.get("Target", ""))
        return "3d/3dmodel.model"

    def _model(self, path: str) -> _Model:
        if path not in self._models:
            root = self._xml(path)
            unit = root.get("unit", "millimeter")
            if unit not in _METRES_PER_UNIT:
                raise FormatError(f"unknown 3MF unit {unit!r}")
            if any(model.metres_per_unit != _METRES_PER_UNIT[unit] for model in self._models.values()):
                raise FormatError("its model files are in different units")
            objects = {stored.get("id", ""): stored for stored in root.iterfind("{*}resources/{*}object")}
            self._models[path] = _Model(_METRES_PER_UNIT[unit], objects, root.findall("{*}build/{*}item"))
        return self._models[path]

    def _xml(self, path: str) -> Element:
        if path not in self._members:
            raise FormatError(f"the 3MF archive has no {path}")
        text = self._archive.read(self._members[path])
        parser = ElementTree.XMLParser(target=_PlainTree())
        for start in range(0, len(text), _CHUNK):
            self._deadline.check()
            parser.feed(text[start : start + _CHUNK])
        return parser.close()


def _member_key(path: str) -> str:
    return unquote(path).lstrip("/").lower()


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
