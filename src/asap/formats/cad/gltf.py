"""glTF 2 and GLB: one instance for each node that has triangles."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from asap.core.arrays import Array
from asap.core.deadline import Deadline
from asap.core.transforms import from_pose
from asap.formats.cad import limits
from asap.formats.cad.gltf_data import GltfData, Json
from asap.formats.cad.names import best_name, listing
from asap.formats.cad.scene import CadModel, FormatError, Mesh, Occurrence, join_meshes, submesh
from asap.formats.cad.step_instances import MIRRORED

_TRIANGLES, _STRIP, _FAN = 4, 5, 6


def read_gltf(
    data: bytes, read_beside: Callable[[str], bytes], deadline: Deadline, from_step: bool = False
) -> CadModel:
    """Converted STEP has its product names on the meshes, and construction lines that are not parts."""
    gltf = GltfData(data, read_beside)
    nodes = [found for found in _walk(gltf, from_step) if "mesh" in found[0]]
    _check_limits(gltf, [node for node, _, _ in nodes])
    meshes: dict[int, Mesh | None] = {}
    scene = CadModel([], metres_per_unit=1.0, unit_is_customary=True)
    skipped, deformed = [], []
    for node, assembly_from_node, ancestors in nodes:
        deadline.check()
        stored = gltf.item("meshes", node["mesh"])
        if node["mesh"] not in meshes:
            meshes[node["mesh"]] = _read_mesh(gltf, stored)
        own_names = [_name(stored), _name(node)] if from_step else [_name(node), _name(stored)]
        name = best_name([*own_names, *ancestors])
        if (mesh := meshes[node["mesh"]]) is None:
            skipped.append(name or f"mesh {node['mesh']}")
            continue
        if "skin" in node or any(node.get("weights") or stored.get("weights") or []):
            deformed.append(name or f"mesh {node['mesh']}")
        for node_from_copy in _node_from_copies(gltf, node):
            scene.instances.append(Occurrence(name, mesh, assembly_from_node @ node_from_copy, best_name(ancestors)))
    if from_step:
        placed = {instance.name for instance in scene.instances}
        skipped = [name for name in dict.fromkeys(skipped) if name not in placed]
    if skipped:
        scene.warnings.append(f"skipped, having only lines or points: {listing(skipped)}")
    if deformed:
        scene.warnings.append(f"read without their skins and morph targets: {listing(deformed)}")
    if len(gltf.root.get("scenes", [])) > 1:
        scene.warnings.append(f"only the default scene of {len(gltf.root['scenes'])} is read")
    return scene


def _name(item: Json) -> str:
    return str(item.get("name") or "")


def _check_limits(gltf: GltfData, nodes: list[Json]) -> None:
    """From the counts that the file declares, before any mesh is read."""
    parts = triangles = 0
    for node in nodes:
        copies = max((gltf.item("accessors", index)["count"] for index in _copy_accessors(node).values()), default=1)
        parts += max(copies, 1)
        limits.PARTS.check(parts)
        for primitive in _surfaces(gltf.item("meshes", node["mesh"])):
            points = gltf.item("accessors", primitive["attributes"]["POSITION"])["count"]
            corners = gltf.item("accessors", primitive["indices"])["count"] if "indices" in primitive else points
            triangles += max(copies, 1) * max(corners // 3 if _mode(primitive) == _TRIANGLES else corners - 2, 1)
            limits.TRIANGLES.check(triangles)


def _walk(gltf: GltfData, from_step: bool) -> Iterator[tuple[Json, Array, tuple[str, ...]]]:
    """Each node in file order, with assembly_from_node and its ancestors' names, nearest first."""
    if gltf.root.get("scenes"):
        roots = gltf.item("scenes", gltf.root.get("scene", 0)).get("nodes", [])
    else:
        nodes = gltf.root.get("nodes", [])
        roots = sorted(set(range(len(nodes))) - {child for node in nodes for child in node.get("children", [])})
    pending: list[tuple[int, Array, tuple[str, ...]]] = [(root, np.eye(4), ()) for root in reversed(roots)]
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
        if from_step and _name(node) == MIRRORED:
            assembly_from_node = assembly_from_node * (1, -1, 1, 1)
        yield node, assembly_from_node, ancestors
        lineage = (_name(node), *ancestors)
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
