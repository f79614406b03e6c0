"""glTF 2 and GLB: one instance for each node that has triangles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.transforms import from_pose
from asap.formats.cad import limits
from asap.formats.cad.gltf_data import DRACO, GltfData, Json
from asap.formats.cad.names import best_name, chosen_name, listing, without_instance_number
from asap.formats.cad.properties import stated_type
from asap.formats.cad.scene import Branch, CadModel, FormatError, Mesh, Occurrence, join_meshes, submesh
from asap.formats.cad.step_instances import MIRRORED
from asap.formats.cad.winding import area_vectors
from asap.model.assembly import Colour, PartType
from asap.model.materials import density_of

_TRIANGLES, _STRIP, _FAN = 4, 5, 6


def read_gltf(
    data: bytes, read_beside: Callable[[str], bytes], deadline: Deadline, from_step: bool = False
) -> CadModel:
    """For converted STEP, a part's lineage ends with its own node, and construction lines pass without a word."""
    gltf = GltfData(data, read_beside)
    nodes = [found for found in _walk(gltf, from_step) if "mesh" in found[0]]
    _check_limits(gltf, [node for node, _, _ in nodes])
    meshes: dict[int, Mesh | None] = {}
    scene = CadModel([], metres_per_unit=1.0, unit_is_customary=True)
    skipped, deformed = [], []
    for node, assembly_from_node, lineage in nodes:
        deadline.check()
        stored = gltf.item("meshes", node["mesh"])
        if node["mesh"] not in meshes:
            meshes[node["mesh"]] = _read_mesh(gltf, stored)
        names = [_name(node), _name(stored), *(branch.name for branch in reversed(lineage[:-1]))]
        name = chosen_name(names[:2]) or best_name(names)
        if (mesh := meshes[node["mesh"]]) is None:
            skipped += [] if from_step else [name or f"mesh {node['mesh']}"]
            continue
        if "skin" in node or any(node.get("weights") or stored.get("weights") or []):
            deformed.append(name or f"mesh {node['mesh']}")
        material = _main_material(gltf, stored, mesh)
        part = Occurrence(
            name,
            mesh,
            lineage=lineage if from_step or node.get("children") else lineage[:-1],
            type=_part_type(chosen_name([_name(stored)]) or without_instance_number(name), [node, stored], material),
            colour=_colour(material),
            former_name=best_name(names),
        )
        for node_from_copy in _node_from_copies(gltf, node):
            scene.instances.append(replace(part, assembly_from_part=assembly_from_node @ node_from_copy))
    if skipped:
        scene.warnings.append(f"skipped, having only lines or points: {listing(skipped)}")
    if deformed:
        scene.warnings.append(f"read without their skins and morph targets: {listing(deformed)}")
    if len(gltf.root.get("scenes", [])) > 1:
        scene.warnings.append(f"only the default scene of {len(gltf.root['scenes'])} is read")
    return scene


def _name(item: Json) -> str:
    return str(item.get("name") or "")


def _part_type(name: str, holders: list[Json], material: Json) -> PartType:
    """glTF has no place for a part number, so exporters put it among the `extras`."""
    extras = [holder["extras"] for holder in holders if isinstance(holder.get("extras"), dict)]
    stated = stated_type(name, [entry for extra in extras for entry in extra.items()])
    # A material of glTF is a look, so only one that is named after a substance is taken for that.
    if not stated.material and density_of(_name(material)):
        return replace(stated, material=_name(material))
    return stated


def _main_material(gltf: GltfData, stored: Json, mesh: Mesh) -> Json:
    """That of the largest share of the surface."""
    primitives = _surfaces(stored)
    main = primitives[0]
    if len({primitive.get("material") for primitive in primitives}) > 1:
        areas = np.linalg.norm(area_vectors(mesh.vertices.astype(float), mesh.faces), axis=1)
        ends = np.cumsum([_triangle_count(gltf, primitive) for primitive in primitives])
        shares: dict[int | None, float] = defaultdict(float)
        for primitive, piece in zip(primitives, np.split(areas, ends[:-1])):
            shares[primitive.get("material")] += piece.sum()
        main = max(primitives, key=lambda primitive: shares[primitive.get("material")])
    materials, index = gltf.root.get("materials", []), main.get("material")
    return materials[index] if isinstance(index, int) and 0 <= index < len(materials) else {}


def _colour(material: Json) -> Colour | None:
    factor = np.array(material.get("pbrMetallicRoughness", {}).get("baseColorFactor", ()), float)
    if factor.shape != (4,) or not np.isfinite(factor).all():
        return None
    linear = factor[:3].clip(0, 1)
    red, green, blue = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055).round(3)
    return float(red), float(green), float(blue)


def _triangle_count(gltf: GltfData, primitive: Json) -> int:
    points = gltf.item("accessors", primitive["attributes"]["POSITION"])["count"]
    corners = gltf.item("accessors", primitive["indices"])["count"] if "indices" in primitive else points
    return corners // 3 if _mode(primitive) == _TRIANGLES else corners - 2


def _check_limits(gltf: GltfData, nodes: list[Json]) -> None:
    """From the counts that the file declares, before any mesh is read."""
    parts = triangles = 0
    for node in nodes:
        copies = max((gltf.item("accessors", index)["count"] for index in _copy_accessors(node).values()), default=1)
        parts += max(copies, 1)
        limits.PARTS.check(parts)
        for primitive in _surfaces(gltf.item("meshes", node["mesh"])):
            triangles += max(copies, 1) * max(_triangle_count(gltf, primitive), 1)
            limits.TRIANGLES.check(triangles)


def _walk(gltf: GltfData, from_step: bool) -> Iterator[tuple[Json, Array, tuple[Branch, ...]]]:
    """Each node in file order, with assembly_from_node and the nodes down to it."""
    if gltf.root.get("scenes"):
        roots = gltf.item("scenes", gltf.root.get("scene", 0)).get("nodes", [])
    else:
        nodes = gltf.root.get("nodes", [])
        roots = sorted(set(range(len(nodes))) - {child for node in nodes for child in node.get("children", [])})
    pending: list[tuple[int, Array, tuple[Branch, ...]]] = [(root, np.eye(4), ()) for root in reversed(roots)]
    seen = set()
    while pending:
        index, assembly_from_parent, ancestors = pending.pop()
        if index in seen:
            raise FormatError(f"node {index} has two parents or contains itself")
        seen.add(index)
        limits.NODES.check(len(seen))
        limits.NESTING.check(len(ancestors))
        node = gltf.item("nodes", index)
        assembly_from_node = assembly_from_parent @ _parent_from_node(node)
        if from_step and _name(node).startswith(MIRRORED):
            assembly_from_node = assembly_from_node * (1, -1, 1, 1)
        lineage = (*ancestors, Branch(_name(node), _part_type(without_instance_number(_name(node)), [node], {})))
        yield node, assembly_from_node, lineage
        pending += [(child, assembly_from_node, lineage) for child in reversed(node.get("children", []))]


def _parent_from_node(node: Json) -> Array:
    if "matrix" in node:
        parent_from_node = np.array(node["matrix"], float).reshape(4, 4).T
        if np.abs(parent_from_node[3] - (0, 0, 0, 1)).max() > 1e-5:
            raise FormatError("a node's matrix is not affine; glTF stores matrices column by column")
    else:
        parent_from_node = np.eye(4)
        if "rotation" in node:
            turn = np.array(node["rotation"], float)
            if turn.shape != (4,) or not 0 < np.linalg.norm(turn) < np.inf:
                raise FormatError("a rotation is zero, NaN or infinite")
            parent_from_node = from_pose([0, 0, 0, *turn])
        parent_from_node[:3, :3] *= np.array(node.get("scale", (1, 1, 1)), float).reshape(3)
        parent_from_node[:3, 3] = np.array(node.get("translation", (0, 0, 0)), float).reshape(3)
    if not np.isfinite(parent_from_node).all():
        raise FormatError("a node's transform is NaN or infinite")
    return parent_from_node


def _copy_accessors(node: Json) -> dict[str, int]:
    return node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {}).get("attributes", {})


def _node_from_copies(gltf: GltfData, node: Json) -> list[Array]:
    attributes = _copy_accessors(node)
    columns = {
        key.lower(): gltf.accessor(attributes[key], width)
        for key, width in (("TRANSLATION", 3), ("ROTATION", 4), ("SCALE", 3))
        if key in attributes
    }
    return [_parent_from_node(dict(zip(columns, row))) for row in zip(*columns.values(), strict=True)] or [np.eye(4)]


def _mode(primitive: Json) -> int:
    return primitive.get("mode", _TRIANGLES)


def _surfaces(stored: Json) -> list[Json]:
    return [primitive for primitive in stored["primitives"] if _mode(primitive) >= _TRIANGLES]


def _read_mesh(gltf: GltfData, stored: Json) -> Mesh | None:
    pieces = [_read_primitive(gltf, primitive) for primitive in _surfaces(stored)]
    # Primitives may all index one long list of vertices.
    pieces = [submesh(m.vertices, m.faces) if len(m.vertices) > m.faces.size else m for m in pieces]
    return join_meshes(pieces) if pieces else None


def _read_primitive(gltf: GltfData, primitive: Json) -> Mesh:
    if DRACO in primitive.get("extensions", {}):
        return _decoded(gltf.view_bytes(primitive["extensions"][DRACO]["bufferView"]))
    vertices = gltf.accessor(primitive["attributes"]["POSITION"], 3)
    indices = gltf.accessor(primitive["indices"], 1)[:, 0] if "indices" in primitive else np.arange(len(vertices))
    if indices.dtype.kind == "f":
        raise FormatError("a face has an index that is not a whole number")
    indices = indices.astype(np.int64)
    mode = _mode(primitive)
    if mode == _TRIANGLES:
        if len(indices) % 3:
            raise FormatError("a primitive's index count is not a multiple of three")
        return Mesh(vertices, indices.reshape(-1, 3))
    faces = np.column_stack([indices[:-2], indices[1:-1], indices[2:]])
    if mode == _STRIP:
        faces[1::2] = faces[1::2, ::-1].copy()
    elif mode == _FAN:
        faces[:, 0] = indices[:1]
    else:
        raise FormatError(f"unknown primitive mode {mode}")
    return Mesh(vertices, faces)


def _decoded(packed: bytes) -> Mesh:
    import DracoPy

    try:
        mesh = DracoPy.decode(packed)
    except (DracoPy.FileTypeException, RuntimeError, ValueError) as error:
        raise FormatError(f"a Draco mesh is damaged: {error}") from error
    if not isinstance(mesh, DracoPy.DracoMesh):
        raise FormatError("a Draco mesh holds points and no faces")
    limits.TRIANGLES.check(len(mesh.faces))
    return Mesh(np.asarray(mesh.points).reshape(-1, 3), np.asarray(mesh.faces, np.int64).reshape(-1, 3))
