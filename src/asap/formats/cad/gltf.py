"""glTF 2 and GLB: one instance for each node that has triangles."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asap.formats.cad.gltf_data import GltfData, Json
from asap.formats.cad.names import best_name, listing
from asap.formats.cad.scene import FormatError, Instance, Mesh, Scene, join_meshes
from asap.model.assembly import Array
from asap.model.deadline import Deadline
from asap.model.transforms import from_pose

_TRIANGLES, _STRIP, _FAN = 4, 5, 6


def read_gltf(data: bytes, folder: Path, deadline: Deadline, from_step: bool = False) -> Scene:
    """Converted STEP has its product names on the meshes, and construction lines that are not parts."""
    gltf = GltfData(data, folder)
    meshes: dict[int, Mesh | None] = {}
    scene = Scene([], metres_per_unit=1.0)
    skipped, deformed = [], []
    for node, assembly_from_node, ancestors in _walk(gltf):
        if "mesh" not in node:
            continue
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
        scene.instances += [Instance(name, mesh, assembly_from_node @ copy) for copy in _node_from_copies(gltf, node)]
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


def _walk(gltf: GltfData) -> Iterator[tuple[Json, Array, tuple[str, ...]]]:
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
        node = gltf.item("nodes", index)
        assembly_from_node = assembly_from_parent @ _parent_from_node(node)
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
        turn = np.array(node.get("rotation", (0, 0, 0, 1)), float)
        if turn.shape != (4,) or not 0 < np.linalg.norm(turn) < np.inf:
            raise FormatError("a rotation is zero, NaN or infinite")
        rotation = from_pose([0, 0, 0, *turn])[:3, :3]
        parent_from_node[:3, :3] = rotation * np.array(node.get("scale", (1, 1, 1)), float).reshape(3)
        parent_from_node[:3, 3] = np.array(node.get("translation", (0, 0, 0)), float).reshape(3)
    if not np.isfinite(parent_from_node).all():
        raise FormatError("a node's transform is NaN or infinite")
    return parent_from_node


def _node_from_copies(gltf: GltfData, node: Json) -> list[Array]:
    attributes = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {}).get("attributes", {})
    columns = {
        key.lower(): gltf.accessor(attributes[key], width)
        for key, width in (("TRANSLATION", 3), ("ROTATION", 4), ("SCALE", 3))
        if key in attributes
    }
    return [_parent_from_node(dict(zip(columns, row))) for row in zip(*columns.values(), strict=True)] or [np.eye(4)]


def _read_mesh(gltf: GltfData, stored: Json) -> Mesh | None:
    surfaces = [primitive for primitive in stored["primitives"] if primitive.get("mode", _TRIANGLES) >= _TRIANGLES]
    return join_meshes([_read_primitive(gltf, primitive) for primitive in surfaces]) if surfaces else None


def _read_primitive(gltf: GltfData, primitive: Json) -> Mesh:
    vertices = gltf.accessor(primitive["attributes"]["POSITION"], 3)
    indices = gltf.accessor(primitive["indices"], 1)[:, 0] if "indices" in primitive else np.arange(len(vertices))
    if indices.dtype.kind == "f":
        raise FormatError("a face has an index that is not a whole number")
    indices = indices.astype(np.int64)
    mode = primitive.get("mode", _TRIANGLES)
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
