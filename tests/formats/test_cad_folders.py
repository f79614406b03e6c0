"""Folders with one mesh per part."""

import json
import os
from math import pi

import pytest
from formats.cad_samples import BOX, binary_stl, bounds, obj, off, ply, write
from numpy.testing import assert_allclose

from asap.core.deadline import Deadline
from asap.core.errors import InputError, Stopped
from asap.formats.cad import read_assembly


@pytest.fixture
def pair(tmp_path):
    write(tmp_path / "0.obj", obj())
    write(tmp_path / "1.obj", obj())
    return tmp_path


def test_parts_are_named_by_stem_in_natural_order(tmp_path):
    files = {"p10.obj": obj(), "p2.STL": binary_stl(BOX + 3), "p1.ply": ply(BOX + 6), "Q.off": off(BOX + 9)}
    files |= dict.fromkeys(["._p3.obj", "~$p2.STL", ".DS_Store", "Thumbs.db", "desktop.ini", "a.txt"], "x")
    for name, content in files.items():
        write(tmp_path / name, content)
    assembly = read_assembly(tmp_path, "mm")
    assert (assembly.names, assembly.warnings) == (["p1", "p2", "p10", "Q"], ())
    assert {path.name for path in tmp_path.iterdir()} == set(files)


def test_a_file_with_several_objects_is_one_part(tmp_path):
    write(tmp_path / "frame.obj", b"o a\n" + obj() + b"o b\n" + obj(BOX + 5, first_index=9))
    assembly = read_assembly(tmp_path, "mm")
    assert [(part.name, len(part.faces)) for part in assembly.parts] == [("frame", 24)]
    assert assembly.warnings[0].startswith("frame.obj holds 2 bodies, read as one part")


@pytest.mark.parametrize(("units", "metres"), [(None, 0.01), ("mm", 0.001)])
def test_config_turns_about_fixed_axes_then_moves(pair, units, metres):
    config = {"0": {"final_state": [10, 0, 0, pi / 2, 0, pi / 2]}, "1": {"final_state": [0, 0, 1]}}
    write(pair / "config.json", json.dumps(config))
    assembly = read_assembly(pair, units)
    assert assembly.warnings == ()
    assert_allclose(bounds(assembly.parts[0]) / metres, [(10, 0, 0), (13, 1, 2)], atol=1e-12)
    assert_allclose(bounds(assembly.parts[1]) / metres, [(0, 0, 1), (1, 2, 4)])


def test_translation_is_added_in_the_mesh_unit_and_mismatches_are_reported(pair):
    write(pair / "translation.json", json.dumps({"1": [1, 0, -2], "7": [0, 0, 0]}))
    assembly = read_assembly(pair, "in")
    assert_allclose([bounds(part)[0] for part in assembly.parts], [(0, 0, 0), (0.0254, 0, -0.0508)])
    assert [warning.rpartition(": ")[2] for warning in assembly.warnings] == ["7", "0"]


@pytest.mark.parametrize("name", ["config.json", "translation.json"])
@pytest.mark.parametrize(
    "text", ["{", "[]", '{"0": {}}', '{"0": [1, 2]}', '{"0": {"final_state": [1, 2, NaN]}}', '{"0": [1, 2, "3"]}']
)
def test_malformed_pose_file_is_named(pair, name, text):
    write(pair / name, text)
    with pytest.raises(InputError, match=name):
        read_assembly(pair)


def test_read_only_folder_with_names_from_any_system(tmp_path):
    folder = tmp_path / "Pièces détachées"
    folder.mkdir()
    write(folder / "Gehause\u0308.OBJ", obj())  # as macOS spells it
    write(folder / os.fsdecode(b"\xe9crou.obj"), obj())
    write(folder / "Translation.JSON", '{"Gehausë": [5, 0, 0], "écrou": [9, 0, 0]}'.encode("utf-16"))
    folder.chmod(0o555)
    before = folder.stat().st_mtime_ns
    assembly = read_assembly(folder, "m")
    assert {part.name: bounds(part)[0, 0] for part in assembly.parts} == {"Gehausë": 5, "écrou": 9}
    assert [warning.rpartition(": ")[2] for warning in assembly.warnings] == ["écrou"]
    assert folder.stat().st_mtime_ns == before


@pytest.mark.parametrize("name", ["2.obj", "translation.json"])
def test_link_that_leaves_the_folder_is_refused(pair, tmp_path_factory, name):
    (pair / name).symlink_to(write(tmp_path_factory.mktemp("elsewhere") / name, obj()))
    with pytest.raises(InputError, match="lies outside the folder"):
        read_assembly(pair)


def test_pipe_is_never_opened(pair):
    os.mkfifo(pair / "2.obj")
    with pytest.raises(InputError, match="not a regular file"):
        read_assembly(pair)


def test_folder_of_native_files_says_to_export_step(tmp_path):
    write(tmp_path / "Pump.SLDPRT", "x")
    with pytest.raises(InputError, match=r"SolidWorks.*STEP"):
        read_assembly(tmp_path)


def test_bad_part_is_named(pair):
    write(pair / "2.stl", binary_stl()[:100])
    with pytest.raises(InputError, match=r"2\.stl: truncated"):
        read_assembly(pair)


def test_folder_without_meshes_points_to_its_cad_file(tmp_path):
    write(tmp_path / "pump.step", "x")
    with pytest.raises(InputError, match=r"no parts.*pump\.step"):
        read_assembly(tmp_path)


def test_deadline_is_checked_between_files(pair):
    write(pair / "1.obj", "never reached")
    answers = iter([False, False, True])
    with pytest.raises(Stopped):
        read_assembly(pair, deadline=Deadline(cancelled=lambda: next(answers)))
