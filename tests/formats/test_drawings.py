import math
import zipfile

import ezdxf
import numpy as np
import pytest

import asap
from asap.formats.cad import read_assembly
from asap.geometry.solid import Solid

PLATE = [(0, 0), (100, 0), (100, 60), (0, 60)]


def areas(path, units=None):
    """In mm², by name."""
    assembly = read_assembly(path, units)
    return {part.name: Solid(part).bulk.volume / assembly.size[2] * 1e6 for part in assembly.parts}


def dxf(path, draw, units=4, fmt="asc"):
    document = ezdxf.new(units=units)
    draw(document, document.modelspace())
    document.saveas(path, fmt=fmt)
    return path


def svg(path, body, size='width="100mm" height="60mm" viewBox="0 0 100 60"'):
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>', encoding="utf-8")
    return path


def plate_with_pin(document, space):
    space.add_lwpolyline(PLATE, close=True, dxfattribs={"layer": "plate"})
    space.add_circle((30, 30), 10, dxfattribs={"layer": "plate"})
    space.add_circle((30, 30), 10, dxfattribs={"layer": "pin"})
    space.add_text("not a part")


PLATE_AND_PIN = pytest.approx({"plate": 6000 - 100 * math.pi, "pin": 100 * math.pi}, rel=2e-3)


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_a_loop_in_a_part_is_a_hole_and_a_loop_in_a_hole_is_a_part(tmp_path, fmt):
    assert areas(dxf(tmp_path / "a.DXF", plate_with_pin, fmt=fmt)) == PLATE_AND_PIN


def test_lines_and_arcs_are_joined_in_any_order_and_direction(tmp_path):
    def draw(document, space):
        space.add_line((0, 10), (0, -10))
        space.add_arc((40, 0), 10, -90, 90)
        space.add_line((40, -10), (0, -10))
        space.add_line((40, 10), (0, 10))
        space.add_lwpolyline([(-20, -10), (0, -10), (0, 10), (-20, 10)], close=True)

    assert sorted(areas(dxf(tmp_path / "a.dxf", draw)).values()) == pytest.approx([400, 800 + 50 * math.pi], rel=1e-3)


def test_blocks_are_placed_inches_are_obeyed_and_hidden_layers_are_left_out(tmp_path):
    def draw(document, space):
        document.blocks.new("tile").add_lwpolyline([(0, 0), (2, 0), (2, 1), (0, 1)], close=True)
        space.add_blockref("tile", (0, 0))
        space.add_blockref("tile", (3, 0), {"rotation": 90})
        document.layers.add("axes").off()
        space.add_line((-5, 0), (9, 0), {"layer": "axes"})

    assembly = read_assembly(dxf(tmp_path / "a.dxf", draw, units=1))
    assert assembly.size[:2] == pytest.approx([3 * 0.0254, 2 * 0.0254])
    assert [name[:4] for name in assembly.names] == ["tile", "tile"]


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda _, space: space.add_lwpolyline(PLATE, dxfattribs={"layer": "lid"}), r"'lid' is open at \(0, 0\)"),
        (lambda _, space: [space.add_line((0, 0), end) for end in PLATE[1:]], r"branches at \(0, 0\)"),
        (lambda _, space: space.add_lwpolyline([(0, 0), (9, 9), (9, 0), (0, 9)], close=True), "crosses itself"),
        (lambda _, space: space.add_line((0, 0, 0), (1, 1, 1)), "export the assembly as STEP"),
        (lambda _, space: space.add_text("empty"), "no outline"),
    ],
)
def test_a_drawing_that_is_not_closed_outlines_is_refused(tmp_path, draw, words):
    with pytest.raises(asap.InputError, match=words):
        read_assembly(dxf(tmp_path / "a.dxf", draw))


def test_truncated_drawings_are_refused(tmp_path):
    for path in (dxf(tmp_path / "a.dxf", plate_with_pin), svg(tmp_path / "a.svg", '<rect width="9" height="9"/>')):
        path.write_bytes(path.read_bytes()[:-20])
        with pytest.raises(asap.InputError, match="truncated or damaged"):
            read_assembly(path)


@pytest.mark.parametrize(
    "body",
    [
        '<g fill="none"><rect id="plate" width="100" height="60"/><circle cx="30" cy="30" r="10"/>'
        '<circle id="pin" cx="30" cy="30" r="10"/></g>',
        '<path id="plate" d="M0 0H100V60H0Z M20 30a10 10 0 0 0 20 0a10 10 0 0 0-20 0z"/>'
        '<g transform="translate(30 30) scale(2)"><circle id="pin" r="5"/></g>'
        '<path display="none" d="M0 0L5 5"/>',
    ],
)
def test_svg_as_cutting_lines_or_as_filled_shapes(tmp_path, body):
    assert areas(svg(tmp_path / "a.svg", body)) == PLATE_AND_PIN


def test_svg_is_not_mirrored_and_needs_units_if_its_page_has_none(tmp_path):
    body = '<rect id="top" width="100" height="10"/><rect id="bottom" y="10" width="100" height="50"/>'
    top, bottom = read_assembly(svg(tmp_path / "a.svg", body, 'viewBox="0 0 100 60"'), "cm").parts
    assert np.ptp(top.vertices[:, 0]) == pytest.approx(1.0)
    assert top.vertices[:, 1].mean() > bottom.vertices[:, 1].mean()


def test_an_open_svg_path_is_named(tmp_path):
    with pytest.raises(asap.InputError, match="'hook' is open"):
        read_assembly(svg(tmp_path / "a.svg", '<path id="hook" d="M0 0H50V50"/>'))


def test_a_drawing_in_an_archive_gives_way_to_a_model(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(dxf(tmp_path / "a.dxf", plate_with_pin), "a.dxf")
    assert areas(tmp_path / "a.zip") == PLATE_AND_PIN
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("wedge.obj", "v 0 0 0\nv 9 0 0\nv 0 9 0\nv 0 0 9\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n")
    assert read_assembly(tmp_path / "a.zip").names == ["wedge"]
