"""ZIP archives of any other input."""

import json
import zipfile

import pytest
from formats.cad_samples import BOX, binary_stl, bounds, gltf, obj, write, zipped
from formats.test_cad_3mf import BODY, ITEM, model
from formats.test_cad_step import bolted_plate
from numpy.testing import assert_allclose

from asap.core.errors import InputError
from asap.formats.cad import read_assembly

STRAYS = {"__MACOSX/p/._a.obj": "x", "p/.DS_Store": "x", "p/Thumbs.db": "x", "readme.txt": "x", "empty/": ""}


def gltf_files(uri="data/box.bin"):
    root, buffer = gltf([{"mesh": 0}])
    root["buffers"][0]["uri"] = uri
    return {"p/box.gltf": json.dumps(root), "p/data/box.bin": buffer}


PRODUCTS = {
    "folder": {"p/a.obj": obj(), "p/b.STL": binary_stl(), "p/translation.json": '{"a": [0, 0, 0], "b": [5, 0, 0]}'},
    "bolted.STEP": {"p/bolted.STEP": bolted_plate().text()},
    "box.gltf": gltf_files(),
    "pair.obj": {"p/pair.obj": obj() + obj(BOX + 5, first_index=9)},
    "box.3mf": {"p/box.3mf": zipped({"3D/3dmodel.model": model(BODY, ITEM)})},
}


@pytest.mark.parametrize("name", PRODUCTS)
def test_archive_reads_as_what_it_holds(tmp_path, name):
    path = write(tmp_path / "Produkt (1).ZIP", zipped(PRODUCTS[name] | STRAYS))
    packed = read_assembly(path)
    assert list(tmp_path.iterdir()) == [path]
    with zipfile.ZipFile(path) as archive:
        archive.extractall(tmp_path)
    unpacked = read_assembly(tmp_path / "p" / name.replace("folder", ""))
    assert (packed.names, packed.warnings) == (unpacked.names, unpacked.warnings)
    assert_allclose([bounds(part) for part in packed.parts], [bounds(part) for part in unpacked.parts])


@pytest.mark.parametrize(("stored", "warnings"), [("Hü".encode(), 0), ("Hü_".encode("cp437"), 1)])
def test_names_that_are_not_marked_as_utf8(tmp_path, stored, warnings):
    content = zipped({"p\\XXXlse.obj": obj(), "p\\pin.obj": obj(BOX + 5)}).replace(b"XXX", stored)
    assembly = read_assembly(write(tmp_path / "a.zip", content), "mm")
    assert (assembly.names[0].replace("_", ""), len(assembly.warnings)) == ("Hülse", warnings)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"../a.obj": obj()}), "outside the archive"),
        (zipped({"C:\\a.obj": obj()}), "outside the archive"),
        (zipped(gltf_files("../../box.bin")), "missing from the archive"),
        (zipped({"a.obj": obj(), "./a.obj": obj()}), "twice"),
        (zipped({"a.step": "x", "stl/a.stl": "x"}), "not clear which.*a.step, stl/a.stl"),
        (zipped({"v1/a.stl": "x", "v2/a.stl": "x"}), "not clear which"),
        (zipped({"a.zip": zipped({"a.obj": obj()})}), "archive within it"),
        (zipped({"pump.iam": "x"}), "Inventor.*STEP"),
        (zipped({"p/a.obj": obj(), "p/b.stl": binary_stl()[:99]}), r"a\.zip/p/b\.stl: truncated"),
        (zipped({"a.obj": obj()})[:-30], "truncated"),
        (zipped({"a.obj": obj()}, zipfile.ZIP_STORED).replace(b"v 1.0", b"v 7.0"), "CRC"),
        (zipped({"a.obj": obj()}, zipfile.ZIP_BZIP2), "deflate"),
        (zipped({"a.obj": obj()}).replace(b"\x14\0\0\0\x08", b"\x14\0\1\0\x08"), "password"),
    ],
    ids=range(13),
)
def test_bad_archive_is_refused(tmp_path, content, cause):
    write(tmp_path / "box.bin", gltf([])[1])
    with pytest.raises(InputError, match=cause):
        read_assembly(write(tmp_path / "a.zip", content))
