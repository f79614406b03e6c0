"""STEP, and the child process that converts it."""

import os
import re

import numpy as np
import pytest
from formats.cad_samples import bounds, volume, watertight, write
from formats.step_writer import StepWriter
from numpy.testing import assert_allclose

from asap.formats.cad import read_assembly, step
from asap.model.deadline import Deadline
from asap.model.errors import InputError, Stopped


def bolted_plate(unit="mm"):
    writer = StepWriter(unit)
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
