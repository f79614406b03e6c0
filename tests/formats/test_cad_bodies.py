"""One mesh that holds a whole product, and parts that are not where they belong."""

import numpy as np
import pytest
from formats.cad_samples import CORNERS, TRIANGLES, ascii_stl, binary_stl, obj, ply, volume, watertight, write
from numpy.testing import assert_allclose
from products import anywhere, bolted_shelf, box, jar, post, rings, write_folder

from asap.core.transforms import apply
from asap.formats.cad import read_assembly

WRITERS = {"a.stl": binary_stl, "b.stl": ascii_stl, "c.obj": obj, "d.ply": ply}


def read_triangles(tmp_path, triangles, name="a.stl"):
    corners = np.concatenate(triangles).reshape(-1, 3)
    return read_assembly(write(tmp_path / name, WRITERS[name](corners, np.arange(len(corners)).reshape(-1, 3))), "m")


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("shuffled", [False, True])
def test_bodies_that_share_corners_and_faces_are_told_apart(tmp_path, name, shuffled):
    cubes = [
        CORNERS * (1, 1, height) + low for *low, height in [(0, 0, 0, 1), (1, 0, 0, 1), (0, 0, 1, 2), (1, 1, 1, 3)]
    ]
    triangles = apply(anywhere(1), np.concatenate([cube[TRIANGLES] for cube in cubes]))
    assembly = read_triangles(
        tmp_path, np.random.default_rng(0).permutation(triangles) if shuffled else triangles, name
    )
    assert_allclose(sorted(map(volume, assembly.parts)), [1, 1, 2, 3], rtol=1e-5)
    assert all(map(watertight, assembly.parts))
    assert "4 bodies" in assembly.warnings[0] and len(assembly.warnings) == 1


def test_cavity_goes_with_its_body_and_what_lies_in_it_does_not(tmp_path):
    shells = [(CORNERS * 5)[TRIANGLES], (CORNERS + 2)[TRIANGLES], (CORNERS * 3 + 1)[TRIANGLES[:, ::-1]]]
    assert_allclose([volume(part) for part in read_triangles(tmp_path, shells).parts], [125 - 27, 1])


def test_crack_does_not_split_a_body_and_holes_do_not_join_two(tmp_path):
    cracked = [CORNERS[TRIANGLES[:6]], CORNERS[TRIANGLES[6:]] + 1e-5]
    holed = [
        (CORNERS + np.array([5, 0, 0]))[TRIANGLES[1:]],
        (CORNERS + np.array([6, 0, 0]))[np.delete(TRIANGLES, 2, 0)],
    ]
    assert [len(part.faces) for part in read_triangles(tmp_path, cracked + holed).parts] == [12, 11, 11]


def test_solid_for_each_face_is_one_part(tmp_path):
    text = b"".join(ascii_stl(faces=TRIANGLES[k : k + 2], name=f"duct wall{k}") for k in range(0, 12, 2))
    (part,) = read_assembly(write(tmp_path / "patches.stl", text)).parts
    assert (part.name, watertight(part)) == ("duct", True)


def warnings_of(tmp_path, solids):
    return read_assembly(write_folder(solids, tmp_path / "product"), "mm").warnings


@pytest.mark.parametrize("share", [0.0, 0.5], ids=["corner", "middle"])
def test_parts_about_their_own_origins_are_named(tmp_path, share):
    solids = {}
    for name, solid in jar().items():
        low, high = np.reshape(solid.bounding_box(), (2, 3))
        solids[name] = solid.translate(-(low + share * (high - low)))
    (warning,) = warnings_of(tmp_path, solids)
    assert warning.startswith("block, cup, lid lie in one another") and "its own origin" in warning


def test_buried_and_doubled_parts_are_named(tmp_path):
    extra = {"insert": box((10, 10, 26), (14, 14, 30)), "block copy": jar()["block"]}
    twice, buried = warnings_of(tmp_path, jar() | extra)
    assert twice.endswith("exported twice: block and block copy")
    assert buried.startswith("buried") and buried.endswith(": insert in lid")


def bearing():
    """All about the origin, and the nut's bore is at the root of a thread that is left out."""
    nut = post(7.5, -3, 3, 6) - post(3.3, -4, 4)
    return {"shaft": post(4, -20, 20), "nut": nut, "sleeve": post(12, -5, 5) - post(8, -6, 6)}


@pytest.mark.parametrize("product", [jar, rings, bolted_shelf, bearing])
def test_sound_products_get_no_warning(tmp_path, product):
    assert warnings_of(tmp_path, product()) == ()
