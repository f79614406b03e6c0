"""glTF and GLB."""

import base64
import json

import numpy as np
import pytest
from formats.cad_samples import BOX, TRIANGLES, areas, bounds, glb, gltf, volume, watertight, write
from numpy.testing import assert_allclose

from asap.core.errors import InputError
from asap.formats.cad import read_assembly


def write_gltf(folder, uri):
    root, _ = gltf([{"mesh": 0}])
    root["buffers"][0]["uri"] = uri
    return write(folder / "model.gltf", json.dumps(root))


def test_instances_are_named_placed_and_outward(tmp_path):
    nodes = [
        {"children": [1, 2, 3], "translation": [10, 0, 0]},
        {"mesh": 0, "name": "left", "scale": [-1, 1, 1], "translation": [1, 0, 0]},
        {"mesh": 0, "rotation": [0, 0, 0.5**0.5, 0.5**0.5], "scale": [2, 1, 1]},
        {"mesh": 0, "name": "node3", "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 5, 1]},
    ]
    assembly = read_assembly(write(tmp_path / "model.GLB", glb(*gltf(nodes))))
    assert (assembly.names, assembly.warnings) == (["left", "block_1", "block_2"], ())
    expected = [[(10, 0, 0), (11, 2, 3)], [(8, 0, 0), (10, 2, 3)], [(10, 0, 5), (11, 2, 8)]]
    assert_allclose([bounds(part) for part in assembly.parts], expected, atol=1e-12)
    assert_allclose([volume(part) for part in assembly.parts], [6, 12, 6])
    assert all(map(watertight, assembly.parts))


def test_y_up_root_with_a_scale_gives_metres_in_the_files_own_frame(tmp_path):
    root = {"children": [1], "rotation": [-(0.5**0.5), 0, 0, 0.5**0.5], "scale": [0.01] * 3}
    assembly = read_assembly(write(tmp_path / "model.glb", glb(*gltf([root, {"mesh": 0}]))))
    assert_allclose(bounds(assembly.parts[0]), [(0, 0, -0.02), (0.01, 0.03, 0)], atol=1e-12)


@pytest.mark.parametrize(("names", "expected"), [(("red", "blue"), "arm"), (("link_red", "link_blue"), "link")])
def test_part_with_a_node_for_each_material_is_one_part(tmp_path, names, expected):
    halves = [{"mesh": 1, "name": names[0]}, {"mesh": 2, "name": names[1]}]
    root, buffer = gltf([{"mesh": 0}, {"name": "arm", "children": [2, 3], "translation": [0, 0, 3]}, *halves])
    root["meshes"] += [{"primitives": [primitive]} for primitive in root["meshes"][0]["primitives"]]
    assembly = read_assembly(write(tmp_path / "model.glb", glb(root, buffer)))
    assert assembly.names == ["block", expected]
    assert watertight(assembly.parts[1]) and volume(assembly.parts[1]) == pytest.approx(6)
    assert assembly.warnings == (f"joined from pieces that are closed only together: {expected}",)


def test_open_parts_that_do_not_close_each_other_stay_apart(tmp_path):
    nodes = [{"mesh": 0}, {"mesh": 0, "scale": [-1, 1, 1]}]
    assert len(read_assembly(write(tmp_path / "model.glb", glb(*gltf(nodes, faces=TRIANGLES[2:10])))).parts) == 2


def test_units_override_metres(tmp_path):
    path = write(tmp_path / "model.glb", glb(*gltf([{"mesh": 0}])))
    assert_allclose(read_assembly(path, "mm").size, (0.001, 0.002, 0.003))


def test_lines_and_collapsed_nodes_are_skipped_aloud(tmp_path):
    root, buffer = gltf([{"mesh": 0}, {"mesh": 1}, {"mesh": 0, "name": "hidden", "scale": [0, 0, 0]}])
    root["meshes"].append({"name": "axis", "primitives": [{"attributes": {"POSITION": 0}, "mode": 1}]})
    assembly = read_assembly(write(tmp_path / "model.glb", glb(root, buffer)))
    assert assembly.names == ["block"]
    assert [warning.rpartition(": ")[2] for warning in assembly.warnings] == ["axis", "hidden"]


@pytest.mark.parametrize(("mode", "order"), [(5, [0, 1, 2, 3]), (6, [0, 1, 3, 2])])
def test_strips_and_fans_over_interleaved_vertices(tmp_path, mode, order):
    root, buffer = gltf([{"mesh": 0}], np.hstack([BOX[order], np.ones((4, 3))]), TRIANGLES)
    root["bufferViews"][0]["byteStride"] = 24
    root["meshes"][0]["primitives"] = [{"attributes": {"POSITION": 0}, "mode": mode}]
    (part,) = read_assembly(write(tmp_path / "model.glb", glb(root, buffer))).parts
    assert_allclose(areas(part), [3, 3])
    assert_allclose(bounds(part), [(0, 0, 0), (0, 2, 3)])


def test_buffer_may_be_embedded_or_beside_the_file(tmp_path):
    _, buffer = gltf([])
    write(tmp_path / "my data.bin", buffer)
    for uri in ["my%20data.bin", "data:application/octet-stream;base64," + base64.b64encode(buffer).decode()]:
        assert_allclose(read_assembly(write_gltf(tmp_path, uri)).size, (1, 2, 3))


@pytest.mark.parametrize("uri", ["../data.bin", "%2E%2E/data.bin", "link.bin", "{path}", "file://{path}"])
def test_buffer_outside_the_folder_is_refused(tmp_path, uri):
    outside = write(tmp_path / "data.bin", gltf([])[1])
    folder = tmp_path / "model"
    folder.mkdir()
    (folder / "link.bin").symlink_to(outside)
    with pytest.raises(InputError, match=r"lies outside|is a URL"):
        read_assembly(write_gltf(folder, uri.format(path=outside)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda root: root["nodes"][0].update(mesh=-1), "out of range"),
        (lambda root: root["nodes"][0].update(translation=[0, float("nan"), 0]), "NaN"),
        (lambda root: root["accessors"][0].update(count=7), "out of range"),
        (lambda root: root["accessors"][0].update(count=9), "beyond its buffer"),
        (lambda root: root["meshes"][0].pop("primitives"), "'primitives' is missing"),
        (lambda root: root.update(scenes=[{"nodes": [0]}], nodes=[{"children": [0]}]), "contains itself"),
        (lambda root: root.update(extensionsRequired=["EXT_meshopt_compression"]), "uncompressed"),
        (lambda root: root.update(nodes=[]), "no parts"),
    ],
)
def test_damaged_structure_is_refused(tmp_path, change, cause):
    root, buffer = gltf([{"mesh": 0}])
    change(root)
    with pytest.raises(InputError, match=cause):
        read_assembly(write(tmp_path / "model.glb", glb(root, buffer)))


@pytest.mark.parametrize("length", [10, 100, -4])
def test_cut_file_is_refused(tmp_path, length):
    with pytest.raises(InputError, match="truncated"):
        read_assembly(write(tmp_path / "model.glb", glb(*gltf([{"mesh": 0}]))[:length]))
