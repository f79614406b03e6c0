"""Single mesh files, and the cleaning that every part gets."""

import subprocess
import sys

import numpy as np
import pytest
from formats import cad_samples as samples
from formats.cad_samples import BOX, CORNERS, QUADS, TRIANGLES, areas, bounds, obj, volume, watertight, write
from numpy.testing import assert_allclose

from asap.core.errors import InputError
from asap.formats.cad import read_assembly

MIXED_FACES = [*TRIANGLES[:2], *QUADS[1:]]
BOX_FILES = {
    "triangles.obj": obj(),
    "quads.OBJ": obj(faces=QUADS),
    "negative.obj": obj(faces=MIXED_FACES, first_index=-8),
    "windows.obj": b"\xef\xbb\xbf" + obj().replace(b"\n", b"\r\n").replace(b" ", b"\t") + b"mtllib missing.mtl",
    "wide.obj": obj().decode().encode("utf-16"),
    "wide_unmarked.obj": obj().decode().encode("utf-16-be"),
    "classic_mac.obj": obj().replace(b"\n", b"\r"),
    "dos.obj": b"# Ma\xdfe\r\n" + obj() + b"\x1a",
    "Gehäuse (alt) 2.obj": obj(),
    "wide.stl": samples.ascii_stl().decode().encode("utf-16"),
    "windows.ply": b"\xef\xbb\xbf" + samples.ply(encoding="ascii").replace(b"\n", b"\r\n"),
    "coloured.obj": obj(np.hstack([BOX, CORNERS])),
    "untidy.obj": obj().replace(b"\n", b" # note\n  ").replace(b"f 1 ", b"f 1 \\\n"),
    "slashes.obj": obj(faces=[]) + "".join(f"f {a}/1/1 {b}//1 {c}/1\n" for a, b, c in TRIANGLES + 1).encode(),
    "binary.STL": samples.binary_stl(),
    "ascii.stl": samples.ascii_stl(),
    "capitals.stl": samples.ascii_stl().upper(),
    "quads.off": samples.off(),
    "little.ply": samples.ply(),
    "big.ply": samples.ply(faces=MIXED_FACES, encoding="binary_big_endian"),
    "ascii.ply": samples.ply(faces=MIXED_FACES[::-1], encoding="ascii"),
}
BAD_FILES = {
    "empty.obj": (b"", "empty"),
    "points.obj": (obj(faces=[]), "no faces"),
    "nan.obj": (obj(BOX * (1, np.nan, 1)), "NaN"),
    "beyond.obj": (obj(first_index=2), "out of range"),
    "zero.obj": (obj(first_index=0), "out of range"),
    "before.obj": (obj(first_index=-9), "out of range"),
    "fraction.obj": (obj() + b"f 1 2 3.5", "whole number"),
    "cut_face.obj": (obj() + b"f 1 2", "truncated"),
    "cut_vertex.obj": (obj() + b"v 1 2", "truncated"),
    "commas.obj": (obj().replace(b".", b","), "decimal points"),
    "line.obj": (obj(BOX * (1, 0, 0)), "no parts"),
    "binary.obj": (samples.binary_stl(), "binary data"),
    "pointer.stl": (b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
    "cut_binary.stl": (samples.binary_stl()[:-50], "truncated"),
    "cut_ascii.stl": (samples.ascii_stl()[:-200], "truncated"),
    "nan.stl": (samples.binary_stl(BOX * np.nan), "NaN"),
    "cut.off": (samples.off().rpartition(b"\n")[0], "truncated"),
    "beyond.off": (samples.off(faces=QUADS + 1), "out of range"),
    "cut.ply": (samples.ply()[:-5], "truncated"),
    "cloud.ply": (samples.ply(faces=[]), "no faces"),
    "gearbox.SLDASM": (b"x", "export the assembly as STEP"),
    "gear.prt.3": (b"x", "export the assembly as STEP"),
    "notes.txt": (b"x", "unknown extension"),
}


def read_part(tmp_path, vertices, faces):
    (part,) = read_assembly(write(tmp_path / "part.obj", obj(vertices, faces)).parent, "m").parts
    return part


@pytest.mark.parametrize("name", BOX_FILES)
def test_every_dialect_gives_the_same_clean_box(tmp_path, name):
    assembly = read_assembly(write(tmp_path / name, BOX_FILES[name]), "cm")
    (part,) = assembly.parts
    assert (part.name, assembly.warnings) == (name.partition(".")[0], ())
    assert (part.vertices.shape, part.vertices.dtype) == ((8, 3), np.float64)
    assert (part.faces.shape, part.faces.dtype) == ((12, 3), np.int64)
    assert part.vertices.flags.c_contiguous and part.faces.flags.c_contiguous
    assert_allclose(bounds(part), [(0, 0, 0), (0.01, 0.02, 0.03)])
    assert watertight(part)
    assert volume(part) == pytest.approx(6e-6)


@pytest.mark.parametrize("name", BAD_FILES)
def test_bad_file_gives_one_line_with_file_and_cause(tmp_path, name):
    content, cause = BAD_FILES[name]
    path = write(tmp_path / name, content)
    with pytest.raises(InputError) as caught:
        read_assembly(path)
    (line,) = str(caught.value).splitlines()
    assert line.startswith(f"{path}: ")
    assert cause in line.removeprefix(str(path))


def test_missing_file_and_bad_units_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_assembly(tmp_path / "gone.obj")
    with pytest.raises(InputError, match="'ft'; choose from mm, cm, m, in"):
        read_assembly(write(tmp_path / "box.obj", obj()), "ft")


def test_unitless_input_is_millimetres_and_says_so(tmp_path):
    assembly = read_assembly(write(tmp_path / "box.obj", obj()))
    assert_allclose(assembly.size, (0.001, 0.002, 0.003))
    assert "taken as mm, so the product is 1 x 2 x 3 mm" in assembly.warnings[0]


@pytest.mark.parametrize("keyword", [b"o", b"g"])
def test_obj_objects_are_parts(tmp_path, keyword):
    text = b"%s lid\n%s%s pin\n%s" % (keyword, obj(faces=QUADS, first_index=-8), keyword, obj(BOX + 5, first_index=-8))
    assembly = read_assembly(write(tmp_path / "pair.obj", text), "m")
    assert assembly.names == ["lid", "pin"]
    assert_allclose([bounds(part)[0] for part in assembly.parts], [(0, 0, 0), (5, 5, 5)])


def test_obj_groups_that_are_patches_stay_one_part(tmp_path):
    text = obj(faces=[]) + b"g red\n" + obj([], QUADS[:2]) + b"g blue\n" + obj([], QUADS[2:])
    assert read_assembly(write(tmp_path / "box.obj", text)).names == ["box"]


def test_obj_groups_that_are_patches_of_several_parts_are_joined(tmp_path):
    text = obj(np.vstack([BOX, BOX + 5]), [])
    for name, first in ((b"lid", 1), (b"pin", 9)):
        text += b"g %s_red\n%sg %s_rubber\n%s" % (name, obj([], QUADS[:2], first), name, obj([], QUADS[2:], first))
    assembly = read_assembly(write(tmp_path / "pair.obj", text))
    assert assembly.names == ["lid", "pin"]
    assert all(map(watertight, assembly.parts))


@pytest.mark.parametrize(("encoding", "warned"), [("utf-8", False), ("utf-16", False), ("cp1252", True)])
def test_names_in_a_code_page_are_assumed_aloud(tmp_path, encoding, warned):
    text = f"o Hülse\n{obj().decode()}o écrou\n{obj(BOX + 5, first_index=9).decode()}"
    assembly = read_assembly(write(tmp_path / "pair.obj", text.encode(encoding)), "mm")
    assert assembly.names == ["Hülse", "écrou"]
    assert [warning.rpartition(": ")[2] for warning in assembly.warnings] == ["Hülse, écrou"] * warned


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("tiny.obj", obj(BOX * 0.05), "0.15 mm long is implausible; --units m makes it 150 mm"),
        ("vast.stl", samples.binary_stl(BOX * 1e4), "30 m long is implausible"),
        ("mm.glb", samples.glb(*samples.gltf([{"mesh": 0}], BOX * 50)), "150 m long is implausible; --units mm makes"),
    ],
    ids=range(3),
)
def test_implausible_size_is_pointed_out(tmp_path, name, content, words):
    assert words in read_assembly(write(tmp_path / name, content)).warnings[-1]
    assert read_assembly(tmp_path / name, "mm").warnings == ()


def test_plausible_size_is_only_stated(tmp_path):
    assert len(read_assembly(write(tmp_path / "box.obj", obj(BOX * 20))).warnings) == 1


def test_spiral_band_is_cut_up_exactly(tmp_path):
    turns = np.linspace(0, 20, 300)
    outline = np.concatenate([(turns + 3) * np.exp(1j * turns), ((turns + 2) * np.exp(1j * turns))[::-1]])
    part = read_part(tmp_path, np.column_stack([outline.real, outline.imag, 0 * outline.real]), [range(600)])
    assert areas(part).sum() == pytest.approx((outline.conj() * np.roll(outline, -1)).imag.sum() / 2)


def test_numbers_are_added_only_to_repeated_names_and_never_collide(tmp_path):
    text = b"".join(samples.ascii_stl(name=name) for name in ["nut", "nut_1", "nut", "bolt"])
    assert read_assembly(write(tmp_path / "set.stl", text)).names == ["nut_2", "nut_1", "nut_3", "bolt"]


@pytest.mark.parametrize("start", range(8))
@pytest.mark.parametrize("direction", [1, -1])
def test_concave_polygon_keeps_its_notch(tmp_path, start, direction):
    outline = np.array([(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)])
    part = read_part(tmp_path, np.insert(outline, 1, 0, axis=1), [np.roll(np.arange(8), start)[::direction]])
    assert areas(part).sum() == pytest.approx(5)


@pytest.mark.parametrize("flipped", [[3], [0, 5, 6], range(6), range(9), range(12)])
def test_winding_comes_out_consistent_and_outward(tmp_path, flipped):
    part = read_part(tmp_path, BOX, [face[::-1] if k in flipped else face for k, face in enumerate(TRIANGLES)])
    assert watertight(part)
    assert volume(part) == pytest.approx(6)


@pytest.mark.parametrize("direction", [1, -1])
def test_cavity_stays_a_cavity(tmp_path, direction):
    faces = np.vstack([TRIANGLES, TRIANGLES[:, ::-1] + 8])[:, ::direction]
    assert volume(read_part(tmp_path, np.vstack([CORNERS * 3, CORNERS + 1]), faces)) == pytest.approx(26)


def test_inside_out_body_beside_a_sound_one_is_flipped(tmp_path):
    faces = np.vstack([TRIANGLES, TRIANGLES[:, ::-1] + 8])
    assert volume(read_part(tmp_path, np.vstack([CORNERS * 3, CORNERS + 5]), faces)) == pytest.approx(28)


def test_flat_faces_and_unused_vertices_go_without_leaving_a_crack(tmp_path):
    vertices = [*BOX, (BOX[0] + BOX[1]) / 2, (99, 99, 99)]
    part = read_part(tmp_path, vertices, [(0, 8, 3), (8, 1, 3), (0, 1, 8), (2, 2, 3), *TRIANGLES[1:]])
    assert len(part.vertices) == 9
    assert areas(part).min() > 0.1
    assert watertight(part)
    assert volume(part) == pytest.approx(6)


@pytest.mark.parametrize("direction", [1, -1])
def test_open_mesh_is_read_outward_with_a_warning(tmp_path, direction):
    assembly = read_assembly(write(tmp_path / "tray.obj", obj(faces=QUADS[1:, ::direction])), "m")
    assert assembly.warnings == ("open meshes in 1 of 1 parts: tray",)
    assert volume(assembly.parts[0]) == pytest.approx(5)


def test_reading_imports_no_slow_library(tmp_path):
    for name, content in BOX_FILES.items():
        write(tmp_path / name, content)
    script = (
        "import sys; from asap.formats.cad import read_assembly; read_assembly(sys.argv[1]);"
        "print({'trimesh', 'scipy', 'numba', 'cascadio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "set()\n"
