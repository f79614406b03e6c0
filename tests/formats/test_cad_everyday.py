"""Mesh files as slicers, modellers and drawing programs save them."""

import base64
import json
import unicodedata
from dataclasses import replace

import DracoPy
import numpy as np
import pytest
from formats import cad_samples as samples
from formats.cad_samples import BOX, QUADS, TRIANGLES, volume, watertight, write, zipped
from report import plans

import asap
from asap.report.kinds import find_kinds

CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"


def read(tmp_path, name, content):
    return asap.read_assembly(write(tmp_path / name, content), "mm")


def volumes(assembly):
    return {part.name: round(volume(part) * 1e9, 3) for part in assembly.parts}


def mesh(*boxes):
    points = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for corners in boxes for x, y, z in corners)
    faces = np.vstack([TRIANGLES + 8 * k for k in range(len(boxes))])
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in faces)
    return f"<mesh><vertices>{points}</vertices><triangles>{triangles}</triangles></mesh>"


def threemf(resources, items, settings=None, attributes=""):
    build = "".join(f'<item objectid="{item}"/>' for item in items)
    model = f'<model xmlns="{CORE}" {attributes}><resources>{resources}</resources><build>{build}</build></model>'
    return zipped({"3D/3dmodel.model": model, **{f"Metadata/{name}": text for name, text in (settings or {}).items()}})


BESIDE, HALF = BOX + np.array([5, 0, 0]), BOX * (3, 3, 1) + (-1, -1, 1.5)  # the second covers a box's upper half


def test_bambu_names_modifiers_and_negative_parts(tmp_path):
    objects = "".join(f'<object id="{k}">{mesh(box)}</object>' for k, box in enumerate((BOX, BESIDE, HALF, 9 * BOX), 1))
    components = "".join(f'<component objectid="{k}"/>' for k in range(1, 5))
    kinds = {"foot.stl": "normal_part", "arm": "normal_part", "cut": "negative_part", "dense": "modifier_part"}
    parts = "".join(
        f'<part id="{k}" subtype="{kind}"><metadata key="name" value="{name}"/></part>'
        for k, (name, kind) in enumerate(kinds.items(), 1)
    )
    settings = {"model_settings.config": f'<config><object id="9">{parts}</object></config>'}
    resources = f'{objects}<object id="9"><components>{components}</components></object>'
    assembly = read(tmp_path, "print.3mf", threemf(resources, [9], settings))
    assert volumes(assembly) == {"foot": 3, "arm": 6}
    assert assembly.warnings == ("skipped, being a slicer's modifiers: dense",)
    assert assembly.index("print_2") == 1


def test_prusa_volumes_within_one_mesh(tmp_path):
    ranges = "".join(
        f'<volume firstid="{12 * k}" lastid="{12 * k + 11}"><metadata key="volume_type" value="{kind}"/></volume>'
        for k, kind in enumerate(("ModelPart", "NegativeVolume", "SupportBlocker"))
    )
    config = f'<config><object id="1"><metadata key="name" value="foot"/>{ranges}</object></config>'
    resources = f'<object id="1">{mesh(BOX, HALF, 9 * BOX)}</object><object id="2" name="arm">{mesh(BESIDE)}</object>'
    assembly = read(tmp_path, "print.3mf", threemf(resources, [1, 2], {"Slic3r_PE_model.config": config}))
    assert volumes(assembly) == {"foot": 3, "arm": 6}


def test_a_negative_volume_that_is_open_is_named(tmp_path):
    ranges = (
        '<volume firstid="0" lastid="11"/><volume firstid="12" lastid="22">'
        '<metadata key="name" value="notch"/><metadata key="volume_type" value="NegativeVolume"/></volume>'
    )
    settings = {"Slic3r_PE_model.config": f'<config><object id="1">{ranges}</object></config>'}
    without_last_triangle = mesh(BOX, HALF).rpartition("<triangle ")[0] + "</triangles></mesh>"
    with pytest.raises(asap.InputError, match="notch is not closed"):
        read(tmp_path, "print.3mf", threemf(f'<object id="1">{without_last_triangle}</object>', [1], settings))


def test_3mf_keeps_its_tree_numbers_materials_and_colours(tmp_path):
    resources = (
        '<basematerials id="7"><base name="Red" displaycolor="#FF0000"/><base name="PETG" displaycolor="#0000FFFF"/>'
        f'</basematerials><object id="1" name="foot" partnumber="A-7" pid="7" pindex="1">{mesh(BOX)}</object>'
        f'<object id="2" name="arm" pid="7" pindex="0">{mesh(BESIDE)}</object><object id="3" name="leg"><components>'
        '<component objectid="1" transform="1 0 0 0 1 0 0 0 1 0 0 9"/></components></object>'
    )
    foot, arm = read(tmp_path, "x.3mf", threemf(resources, [3, 2])).parts
    assert (foot.path, foot.type.number, foot.type.density, foot.colour) == (["leg"], "A-7", 1290, (0, 0, 1))
    assert (arm.path, arm.type.material, arm.colour) == ([], "", (1, 0, 0))


@pytest.mark.parametrize(("extension", "is_read"), [("beamlattice/2017/02", False), ("production/2015/06", True)])
def test_a_required_extension_that_could_change_shapes_is_refused(tmp_path, extension, is_read):
    attributes = f'xmlns:e="http://schemas.microsoft.com/3dmanufacturing/{extension}" requiredextensions="e"'
    content = threemf(f'<object id="1">{mesh(BOX)}</object>', [1], attributes=attributes)
    if is_read:
        assert len(read(tmp_path, "x.3mf", content).parts) == 1
    else:
        with pytest.raises(asap.InputError, match=r"needs the extension .*beamlattice"):
            read(tmp_path, "x.3mf", content)


def draco_gltf(packed):
    primitive = {"attributes": {"POSITION": 0}, "indices": 1, "material": 0}
    primitive["extensions"] = {"KHR_draco_mesh_compression": {"bufferView": 0, "attributes": {"POSITION": 0}}}
    nodes = [{"name": "leg", "children": [1]}, {"name": "foot", "mesh": 0, "extras": {"Part Number": "A-7"}}]
    root = {
        "asset": {"version": "2.0"},
        "extensionsRequired": ["KHR_draco_mesh_compression"],
        "nodes": [*nodes, {"name": "spare", "mesh": 0, "translation": [5, 0, 0]}],
        "meshes": [{"primitives": [primitive]}],
        "materials": [{"name": "Brass", "pbrMetallicRoughness": {"baseColorFactor": [1, 0.214, 0, 1]}}],
        "accessors": [{"count": 8, "type": "VEC3", "componentType": 5126}, {"count": 36, "type": "SCALAR"}],
        "bufferViews": [{"buffer": 0, "byteLength": len(packed)}],
        "buffers": [{"uri": "data:;base64," + base64.b64encode(packed).decode()}],
    }
    return json.dumps(root)


def test_draco_gltf_with_its_tree_extras_and_material(tmp_path):
    packed = DracoPy.encode(BOX.astype(float), TRIANGLES, quantization_bits=20)
    assembly = read(tmp_path, "x.gltf", draco_gltf(packed))
    foot = assembly.parts[0]
    assert volumes(assembly) == {"foot": 6, "spare": 6}
    assert (foot.path, foot.type.number, foot.type.density, foot.colour) == (["leg"], "A-7", 8500, (1, 0.5, 0))
    with pytest.raises(asap.InputError, match="Draco"):
        read(tmp_path, "x.gltf", draco_gltf(packed[:20]))


def test_a_number_sign_in_an_obj_name_is_no_comment(tmp_path):
    names = [b"screw #6-32", b"#10 washer", b"plate # the base"]
    text = b"".join(b"o %s\n" % name + samples.obj(BOX + 5 * k, first_index=1 + 8 * k) for k, name in enumerate(names))
    assembly = read(tmp_path, "x.obj", text)
    assert assembly.names == ["screw #6-32", "#10 washer", "plate"]
    assert assembly.indices(["screw", "x"]) == [0, 1]


@pytest.mark.parametrize(
    "faces",
    [
        np.vstack([TRIANGLES, TRIANGLES[:, ::-1]]),
        np.stack([TRIANGLES[:, ::-1], TRIANGLES], axis=1).reshape(-1, 3),
        np.stack([QUADS, QUADS[:, ::-1]], axis=1).reshape(-1, 4),
    ],
    ids=["backs after fronts", "in turn", "other diagonals"],
)
def test_a_two_sided_mesh_is_a_solid(tmp_path, faces):
    (part,) = read(tmp_path, "x.obj", samples.obj(faces=faces)).parts
    assert (volume(part) * 1e9, len(part.faces), watertight(part)) == (pytest.approx(6), 12, True)


def test_a_two_sided_sheet_stays_a_sheet(tmp_path):
    (part,) = read(tmp_path, "x.obj", samples.obj(faces=np.vstack([QUADS[:1], QUADS[:1, ::-1]]))).parts
    assert len(part.faces) == 4


@pytest.mark.parametrize("save", [lambda data: data + bytes(340), lambda data: data[:80] + bytes(4) + data[84:]])
def test_binary_stl_that_is_padded_or_never_counted(tmp_path, save):
    assert volumes(read(tmp_path, "x.stl", save(samples.binary_stl()))) == {"x": 6}


def test_stl_that_holds_more_than_it_declares_is_refused(tmp_path):
    with pytest.raises(asap.InputError, match="declares 12 triangles and has room for 24"):
        read(tmp_path, "x.stl", samples.binary_stl() + samples.binary_stl()[84:])


@pytest.mark.parametrize("unseen", ['fill="none"', 'opacity="0"', 'style="fill:none;stroke:red;stroke-opacity:0"'])
def test_a_shape_that_cannot_be_seen_is_no_part(tmp_path, unseen):
    pytest.importorskip("svgelements")
    shapes = f'<rect width="90" height="50" {unseen}/><rect id="a" x="5" y="5" width="9" height="9"/>'
    assert read(tmp_path, "x.svg", f'<svg xmlns="http://www.w3.org/2000/svg">{shapes}</svg>').names == ["a"]


def test_a_name_with_a_decomposed_accent_is_found(tmp_path):
    write(tmp_path / "x.obj", "o Gehäuse\n".encode() + samples.obj() + b"o lid\n" + samples.obj(BESIDE, first_index=9))
    typed = unicodedata.normalize("NFD", "Gehäuse")
    for name in (typed, f"{typed[:5]}*"):
        project = write(
            tmp_path / "p.yaml", f"format: asap-project\nversion: 1\ninput: x.obj\nignore: [{name}]".encode()
        )
        assert asap.read_assembly(project).names == ["lid"]
    assert asap.plan(tmp_path / "x.obj", asap.Options(base=typed, gravity=False)).base == "Gehäuse"


@pytest.mark.parametrize(
    ("names", "label"), [(("Part 55", "Part 56"), "Part 55"), (("Part 55_1", "Part 55_2"), "Part 55")]
)
def test_the_parts_list_keeps_a_number_that_is_all_the_name_has(names, label):
    parts = tuple(asap.Part(name, BOX + 5.0 * k, TRIANGLES) for k, name in enumerate(names))
    (kind,) = find_kinds(replace(plans.unread(), assembly=asap.Assembly(parts)))
    assert kind.label.startswith(label)
