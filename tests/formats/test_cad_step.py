"""STEP, and the child process that converts it."""

import os
import re
import signal

import numpy as np
import pytest
from formats.cad_samples import BOX, TRIANGLES, bounds, volume, watertight, write
from formats.step_writer import SCHEMAS, StepWriter
from numpy.testing import assert_allclose

from asap import load_plan
from asap.cli.app import run
from asap.core.deadline import Deadline
from asap.core.errors import InputError, Stopped
from asap.formats.cad import read_assembly, step


def bolted_plate(unit="mm", protocol="AP214"):
    writer = StepWriter(unit, protocol)
    writer.place(writer.product("plate", [writer.box((40, 20, 5))]))
    bolt, pair = writer.product("bolt", [writer.box((1, 2, 3))]), writer.product("pair", [])
    writer.place(bolt, at=(10, 0, 0), parent=pair)
    writer.place(bolt, at=(20, 0, 0), x=(0, 1, 0), parent=pair)
    writer.place(pair, at=(0, 0, 5))
    return writer


def read(tmp_path, text, units=None, deadline=None):
    return read_assembly(write(tmp_path / "model.STP", text), units, deadline or Deadline(30))


@pytest.mark.parametrize(
    ("declared", "override", "metres"),
    [("mm", None, 1e-3), ("m", None, 1), ("in", None, 0.0254), ("mm", "cm", 0.01), ("in", "mm", 1e-3)],
)
def test_instances_have_product_names_places_and_units(tmp_path, declared, override, metres):
    assembly = read(tmp_path, bolted_plate(declared).text(), override)
    assert (assembly.names, assembly.warnings) == (["plate", "bolt_1", "bolt_2"], ())
    expected = [[(0, 0, 0), (40, 20, 5)], [(10, 0, 5), (11, 2, 8)], [(18, 0, 5), (20, 1, 8)]]
    assert_allclose([bounds(part) / metres for part in assembly.parts], expected, atol=1e-4)
    assert_allclose([volume(part) / metres**3 for part in assembly.parts], [4000, 6, 6], rtol=1e-5)
    assert all(map(watertight, assembly.parts))


@pytest.mark.parametrize("protocol", SCHEMAS)
def test_every_protocol_gives_the_same_product(tmp_path, protocol):
    assembly = read(tmp_path, bolted_plate("in", protocol).text())
    assert (assembly.names, assembly.warnings) == (["plate", "bolt_1", "bolt_2"], ())
    assert_allclose(bounds(assembly.parts[2]) / 0.0254, [(18, 0, 5), (20, 1, 8)], atol=1e-4)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").replace(" = ", "=").replace(",#", ",\r\n  #"),
        lambda text: text.replace("DATA;", "/* it's by C:\\CAD/x */\nDATA;"),
    ],
    ids=["mark", "wide", "wrapped", "commented"],
)
def test_the_way_the_text_is_saved_changes_nothing(tmp_path, save):
    assembly = read(tmp_path, save(bolted_plate("in").text()))
    assert (assembly.names, assembly.warnings) == (["plate", "bolt_1", "bolt_2"], ())
    assert_allclose(assembly.size / 0.0254, (40, 20, 8), atol=1e-4)


@pytest.mark.parametrize(("unit", "metres"), [("mm", 1e-3), ("in", 0.0254)])
def test_ap242_with_triangles_in_place_of_surfaces(tmp_path, unit, metres):
    writer = bolted_plate(unit, "AP242")
    writer.place(writer.product("scan", [writer.tessellated(BOX, TRIANGLES)]), at=(0, 0, 5))
    assembly = read(tmp_path, writer.text())
    assert (assembly.names[3:], assembly.warnings) == (["scan"], ())
    assert_allclose(bounds(assembly.parts[3]) / metres, [(0, 0, 5), (1, 2, 8)], atol=1e-4)


def mirrored_pairs():
    writer = StepWriter()
    bolt, pair = writer.product("bolt", [writer.box((1, 2, 3))]), writer.product("pair", [])
    writer.place(bolt, at=(10, 1, 0), parent=pair)
    writer.place(bolt, at=(20, 0, 0), x=(0, 1, 0), parent=pair, mirrored=True)
    writer.place(pair)
    writer.place(pair, at=(0, 0, 5), mirrored=True)
    return writer.text()


@pytest.mark.parametrize("names", ["'','','',", "'',"])
def test_mirrored_instances_are_mirrored_at_every_level(tmp_path, names):
    assembly = read(tmp_path, mirrored_pairs().replace("OPERATOR_3D('','','',", f"OPERATOR_3D({names}"))
    assert (assembly.names, assembly.warnings) == (["bolt_1", "bolt_2", "bolt_3", "bolt_4"], ())
    lows = [(10, 1, 0), (20, 0, 0), (10, -3, 5), (20, -1, 5)]
    assert_allclose([bounds(part)[0] * 1e3 for part in assembly.parts], lows, atol=1e-4)
    assert_allclose([volume(part) * 1e9 for part in assembly.parts], 6, rtol=1e-5)


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (r"(OPERATOR_3D.*),1\.,", r"\1,2.,", "scales an instance"),
        (
            r"\(REPRESENTATION_RELATIONSHIP\('','',(#\d+),(#\d+)",
            r"(REPRESENTATION_RELATIONSHIP('','',\2,\1",
            "mirrored",
        ),
    ],
)
def test_instance_that_would_be_misplaced_is_refused(tmp_path, pattern, replacement, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, re.sub(pattern, replacement, mirrored_pairs()))


def named(*names):
    writer = StepWriter()
    for number, name in enumerate(names):
        writer.place(writer.product(name, [writer.box((1, 2, 3), (2 * number, 0, 0))]))
    return writer.text()


def test_names_keep_their_script(tmp_path):
    assembly = read(tmp_path, named("\\X2\\87BA4E1D\\X0\\", "Болт", r"H\X\FClse", "1/4-20 ''UNC''", "Болт"))
    assert (assembly.names, assembly.warnings) == (["螺丝", "Болт_1", "Hülse", "1/4-20 'UNC'", "Болт_2"], ())


def test_code_page_is_assumed_aloud(tmp_path):
    assembly = read(tmp_path, named("Hülse", "pin").encode("cp1252"))
    assert assembly.names == ["Hülse", "pin"]
    assert re.fullmatch("not in UTF-8.*: Hülse", *assembly.warnings)


def test_bodies_of_one_product_among_others_stay_one_part(tmp_path):
    writer = bolted_plate()
    writer.place(writer.product("bearing", [writer.box((1, 1, 1), (0, 0, 5)), writer.box((1, 1, 2), (3, 0, 5))]))
    assembly = read(tmp_path, writer.text())
    assert assembly.names == ["plate", "bolt_1", "bolt_2", "bearing"]
    assert volume(assembly.parts[3]) * 1e9 == pytest.approx(3, rel=1e-5)


def test_face_that_fails_to_mesh_is_reported(tmp_path):
    text = re.sub(r"PLANE\('',(#\d+)\)", r"CYLINDRICAL_SURFACE('',\1,0.)", bolted_plate().text(), count=1)
    assembly = read(tmp_path, text)
    assert len(assembly.parts) == 3
    assert assembly.warnings == ("open meshes in 1 of 3 parts, where a face of the solid could not be meshed: plate",)


def test_file_without_units_is_millimetres_and_says_so(tmp_path):
    assert "40 x 20 x 8 mm" in read(tmp_path, bolted_plate(None).text()).warnings[0]


def test_mixed_units_are_converted_but_cannot_be_overridden(tmp_path):
    writer = bolted_plate("mm")
    writer.use_unit("in")
    writer.place(writer.product("rod", [writer.box((10, 0.1, 0.1))]))
    assert read(tmp_path, writer.text()).size[0] == pytest.approx(0.254)
    with pytest.raises(InputError, match="mixes length units"):
        read(tmp_path, writer.text(), "mm")


@pytest.mark.parametrize(("unit", "radius"), [("mm", 0.5), ("in", 3), ("m", 20)])
def test_tessellation_is_alike_at_every_scale(tmp_path, unit, radius):
    writer = StepWriter(unit)
    writer.place(writer.product("wheel", [writer.disc(radius, radius / 20)]))
    writer.place(writer.product("pin", [writer.disc(radius / 100, radius / 10)]))
    wheel, pin = read(tmp_path, writer.text()).parts
    wheel_sides, pin_sides = (np.sum(part.vertices[:, 2] == 0) for part in (wheel, pin))
    assert (1 - np.cos(np.pi / wheel_sides)) / 2 < 5e-4
    assert wheel_sides < 200
    assert 24 <= pin_sides < 40


def test_touching_solids_of_a_lone_product_are_parts(tmp_path):
    writer = StepWriter()
    key, hub = writer.box((1, 1, 1), name="key"), writer.box((2, 1, 1), (1, 0, 0), name=r"H\X2\00FC\X0\lse")
    writer.place(writer.product("drive", [hub, key]))
    assembly = read(tmp_path, writer.text())
    assert assembly.names == ["Hülse", "key"]
    assert_allclose([volume(part) * 1e9 for part in assembly.parts], [2, 1], rtol=1e-5)
    assert "one product with 2 solids" in assembly.warnings[0]


def test_product_without_geometry_is_reported_and_the_converter_is_silent(tmp_path, capfd):
    writer = bolted_plate()
    writer.place(writer.product("glue", []))
    (warning,) = read(tmp_path, writer.text()).warnings
    assert warning.endswith(": glue")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (r"(?s)#100 =.*", "", "truncated"),
        (r"(?s).*", "hello", "not a STEP file"),
        (r"#\d+ = MANIFOLD_SOLID_BREP.*", "", "unresolved reference"),
        (r"#\d+ = ITEM_DEFINED_TRANSFORMATION.*", "", "unresolved reference"),
        (r"4\.0+E\+01", "NaN", "incorrect syntax"),
        (r"4\.0+E\+01", "1.E999", "infinite"),
        (r"(?s)DATA;.*ENDSEC;", "DATA;\nENDSEC;", "no solids|damaged"),
    ],
)
def test_bad_file_is_refused(tmp_path, pattern, replacement, cause):
    with pytest.raises(InputError, match=rf"model\.STP: .*({cause})"):
        read(tmp_path, re.sub(pattern, replacement, bolted_plate().text(), count=1))


def test_converter_crash_is_an_input_error(tmp_path, monkeypatch):
    monkeypatch.setattr(step, "_WORKER", write(tmp_path / "crash.py", "import os; os.kill(os.getpid(), 9)"))
    with pytest.raises(InputError, match=r"crashed \(signal 9\)"):
        read(tmp_path, bolted_plate().text())


def test_hung_converter_is_ended_on_cancel(tmp_path, monkeypatch):
    pid_file = write(tmp_path / "pid", "")
    script = f"import os, pathlib, time; pathlib.Path({str(pid_file)!r}).write_text(str(os.getpid())); time.sleep(60)"
    monkeypatch.setattr(step, "_WORKER", write(tmp_path / "hang.py", script))
    with pytest.raises(Stopped):
        read(tmp_path, bolted_plate().text(), deadline=Deadline(30, cancelled=lambda: bool(pid_file.read_text())))
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid_file.read_text()), 0)


@pytest.mark.parametrize(
    ("flags", "then", "summary"),
    [(["--timeout", "0.5"], "", "out of time"), ([], f"os.kill(os.getppid(), {signal.SIGINT:d}); ", "interrupted")],
)
def test_plan_with_a_hung_converter_obeys_timeout_and_ctrl_c(tmp_path, monkeypatch, flags, then, summary):
    monkeypatch.setattr(step, "_WORKER", write(tmp_path / "hang.py", f"import os, signal; {then}signal.pause()"))
    source = write(tmp_path / "model.step", bolted_plate().text())
    assert run(["plan", str(source), "-o", str(tmp_path / "out"), *flags]) == 1
    assert load_plan(tmp_path / "out").failure.summary == f"{summary} while reading"
