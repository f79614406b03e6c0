"""3MF."""

import zipfile

import pytest
from formats.cad_samples import BOX, TRIANGLES, bounds, volume, write
from numpy.testing import assert_allclose

from asap.core.errors import InputError
from asap.formats.cad import read_assembly

MESH = "<mesh><vertices>{}</vertices><triangles>{}</triangles></mesh>".format(
    "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in BOX),
    "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in TRIANGLES),
)
BODY = f'<object id="1" name="body14018">{MESH}</object>'
ITEM = '<item objectid="1"/>'


def model(objects, items="", unit="millimeter"):
    return (
        f'<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02"'
        ' xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06">'
        f"<resources>{objects}</resources><build>{items}</build></model>"
    )


def wrapper(name, component):
    return f'<object id="2" name="{name}"><components><component {component}/></components></object>'


def write_3mf(folder, root, other=""):
    with zipfile.ZipFile(folder / "model.3MF", "w") as archive:
        archive.writestr("3D/3dmodel.model", root)
        archive.writestr("3D/other.model", other)
    return folder / "model.3MF"


def test_components_are_named_placed_and_outward(tmp_path):
    screw = wrapper("screw(Default)Display State 1", 'objectid="1" transform="0 1 0 -1 0 0 0 0 1 10 0 0"')
    items = '<item objectid="2"/><item objectid="2" transform="-1 0 0 0 1 0 0 0 1 0 0 5"/>'
    assembly = read_assembly(write_3mf(tmp_path, model(BODY + screw, items, "meter")))
    assert (assembly.names, assembly.warnings) == (["screw_1", "screw_2"], ())
    assert_allclose([bounds(part) for part in assembly.parts], [[(8, 0, 0), (10, 1, 3)], [(-10, 0, 5), (-8, 1, 8)]])
    assert_allclose([volume(part) for part in assembly.parts], 6)


@pytest.mark.parametrize(("units", "metres"), [(None, 0.0254), ("cm", 0.01)])
def test_units_come_from_the_file_unless_given(tmp_path, units, metres):
    assert_allclose(read_assembly(write_3mf(tmp_path, model(BODY, ITEM, "inch")), units).size / metres, (1, 2, 3))


def test_objects_may_lie_in_other_model_files(tmp_path):
    root = model(wrapper("clip", 'objectid="1" p:path="/3D/other.model"'), '<item objectid="2"/>')
    assert read_assembly(write_3mf(tmp_path, root, model(BODY))).names == ["clip"]


@pytest.mark.parametrize(
    ("root", "cause"),
    [
        (model(BODY), "no parts"),
        (model(BODY, '<item objectid="9"/>'), "not defined"),
        (model(BODY, ITEM, "cubit"), "unknown 3MF unit"),
        (model(BODY.replace('v1="0"', 'v1="8"'), ITEM), "out of range"),
        (model(wrapper("loop", 'objectid="2"'), '<item objectid="2"/>'), "contains itself"),
        (model(BODY, ITEM)[:-20], "malformed"),
        ('<!DOCTYPE model [<!ENTITY a "b">]>' + model(BODY, ITEM), "DOCTYPE"),
    ],
    ids=range(7),
)
def test_damaged_model_is_refused(tmp_path, root, cause):
    with pytest.raises(InputError, match=cause):
        read_assembly(write_3mf(tmp_path, root))


def test_cut_archive_is_refused(tmp_path):
    path = write_3mf(tmp_path, model(BODY, ITEM))
    with pytest.raises(InputError, match="truncated"):
        read_assembly(write(path, path.read_bytes()[:-40]))
