"""Fasteners are known by their shapes, and so are the joints that they make."""

import json
from dataclasses import replace

import numpy as np
import pytest
from fastener_shapes import hexagon, nut, plate, ring, screw, threaded_rod
from manifold3d import Manifold
from products import anywhere, assemble, box, post, write_folder

import asap
from asap.cli.app import run
from asap.model.fasteners import why_unreadable
from asap.recognition.fastening import Fastening

X = "\N{MULTIPLICATION SIGN}"


def read(solids, named=False, seed=3):
    """What each solid is taken for, under its key. The recogniser sees numbers for names, unless they are wanted."""
    assembly = assemble(solids, anywhere(seed))
    parts = assembly.parts if named else [replace(p, name=f"Assembly_{k}") for k, p in enumerate(assembly.parts)]
    return {assembly.names[k]: found for k, found in Fastening(asap.Assembly(tuple(parts))).fasteners.items()}


def joints(solids):
    return Fastening(assemble(solids, anywhere(5))).joints


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("solid", "words"),
    [
        (screw(5, 10), f"M5 {X} 10 cap screw, hex socket"),
        (screw(5, 80, drive=None), f"M5 {X} 80 cap screw, hex socket (assumed)"),
        (screw(5, 20, shank=4.02), f"M5 {X} 20 cap screw, hex socket"),
        (screw(4, 20, width=7), f"M4 {X} 20 cap screw, hex socket"),
        (screw(3, 8, "button", "torx", 5.7), f"M3 {X} 8 button screw, torx"),
        (screw(4, 12, "countersunk", "cross", 8), f"M4 {X} 12 countersunk screw, cross"),
        (screw(6, 16, "cap", "slot", 10), f"M6 {X} 16 cap screw, slot"),
        (screw(10, 40, "hexagon", None, 17), f"M10 {X} 40 hexagon screw, spanner"),
        (screw(3.505, 12.7, width=5.74), f"#6-32 {X} 1/2 cap screw, hex socket"),
        (screw(6, 8, "none"), f"M6 {X} 8 set screw, hex socket"),
        (threaded_rod(8, 1.25, 20) + post(6.5, 0, 5), f"M8 {X} 20 cap screw, hex socket (assumed)"),
        (nut(0), "M5 nut"),
        (nut(0, 2.46, 5.5, 2.4), "M3 nut"),
        (ring(5.3, 10, 0, 1), "M5 washer"),
        (ring(9.3, 13, 0, 1) - box((0, -1.5, -1), (9, 1.5, 2)), "circlip"),
        (post(2, -8, 0) + (Manifold.sphere(3.5, 32) ^ post(4, 0, 4)) + post(3, -10, -8), "rivet"),
    ],
)
def test_shape_alone_gives_the_kind_size_head_and_drive(solid, words, seed):
    found = str(read({"it": solid}, seed=seed)["it"])
    assert found == words or (words in ("rivet", "circlip") and found.endswith(words))


def test_the_axis_runs_from_the_top_of_the_head_to_the_tip():
    found, assembly_from_screw = read({"it": screw(5, 10)})["it"], anywhere(3)
    assert found.axis == pytest.approx(-assembly_from_screw[:3, 2], abs=1e-4)
    assert found.top == pytest.approx((assembly_from_screw @ (0, 0, 0.005, 1))[:3], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "solid"),
    [
        ("peg", post(4, -20, 0) + post(7, 0, 4)),
        ("spacer", nut(0, bore=5.5)),
        ("bush", ring(5, 8, 0, 8)),
        ("flange", ring(20, 50, 0, 3) - post(2, -1, 4, at=(18, 0)) - post(2, -1, 4, at=(-18, 0))),
        ("nut holder", plate(0, -5, 5)),
        ("screw jig", post(4, -20, 0) + post(7, 0, 4)),
        ("door bolt", post(5, 0, 90)),
        ("wishbone insert", box((0, 0, 0), (20, 8, 5))),
        ("bar", hexagon(8, 0, 40)),
    ],
)
def test_what_only_looks_or_sounds_like_a_fastener_is_none(name, solid):
    assert read({name: solid}, named=True) == {}


@pytest.mark.parametrize("name", ["Zylinderschraube", "vis CHC", "DIN 7984", "91290A115", "винт", "Torx-Schraube"])
def test_a_name_confirms_a_plain_head_and_may_give_its_drive(name):
    found = read({name: post(4, -20, 0) + post(7, 0, 4)}, named=True)[name]
    assert (found.kind, found.size) == ("screw", f"M8 {X} 20")
    assert (found.drive == "torx") == name.startswith("Torx")


def test_a_joint_has_its_plates_washers_and_nut():
    solids = {
        "bolt": screw(5, 25),
        "upper": plate(-1, -6, 5.5),
        "lower": plate(-6, -14, 5.5),
        "first": ring(5.3, 10, -1, 0),
        "second": ring(5.3, 10, -15, -14),
        "hexagon": nut(-15),
    }
    (joint,) = joints(solids)
    assert (joint.through, joint.washers) == (("upper", "lower"), ("first", "second"))
    assert (joint.bearer, joint.nut, joint.pocket) == ("hexagon", "hexagon", None)


@pytest.mark.parametrize(("pocket", "holder"), [(hexagon(8.2, -15, -10), "lower"), (post(6, -15, -10), None)])
def test_a_nut_is_captive_only_where_it_cannot_turn(pocket, holder):
    (joint,) = joints({"bolt": screw(5, 16), "lower": plate(0, -14, 5.5) - pocket, "hexagon": nut(-10)})
    assert (joint.nut, joint.pocket) == ("hexagon", holder)


@pytest.mark.parametrize(
    ("shank", "hole", "bearer"),
    [(5, 4.2, "block"), (5, 5, "block"), (4.02, 5, "block"), (5, 5.5, None), (5, 6.2, None)],
)
def test_a_tapped_hole_bears_the_thread_however_it_is_drawn_and_a_clearance_hole_never(shank, hole, bearer):
    (joint,) = joints({"a": screw(5, 16, shank=shank), "lid": plate(0, -4, 5.5), "block": plate(-4, -20, hole)})
    assert (joint.bearer, joint.through[0], joint.nut) == (bearer, "lid", None)


def test_small_parts_that_bear_a_thread_are_inserts_and_t_nuts():
    grooved = ring(4.2, 7, -12, -4) - ring(6, 8, -9, -7)
    found = read({"a": screw(), "lid": plate(0, -4, 5.5), "block": plate(-4, -20, 6.6), "b": grooved})
    assert str(found["b"]) == "M5 insert"
    slider = box((-6, -5, -10), (6, 5, -7)) + box((-6, -2.9, -7), (6, 2.9, -5.5)) - post(2.1, -11, 0)
    rail = box((-40, -10, -24), (40, 10, -4)) - box((-41, -5.3, -11), (41, 5.3, -7)) - box((-41, -3, -8), (41, 3, 0))
    solids = {"a": screw(5, 10), "lid": plate(0, -4, 5.5), "rail": rail, "b": slider}
    assert str(read(solids)["b"]) == "M5 T-nut"
    assert joints(solids)[0].pocket == "rail"


def test_a_plain_rod_is_a_pin_where_it_joins_two_parts():
    solids = {"rod": post(2, -12, 0), "lid": plate(0, -4, 4), "block": plate(-4, -20, 4)}
    assert str(read(solids)["rod"]) == f"4 {X} 12 mm pin"
    assert read({**solids, "lid": plate(0, -4, 6)}) == {}


def test_equal_screws_that_join_the_same_parts_are_one_pattern():
    places = [(-20, -20), (20, -20), (20, 20), (-20, 20)]
    screws = {f"s{k}": screw(5, 16 if k < 3 else 12).translate((*at, 0)) for k, at in enumerate(places)}
    found = joints({"lid": plate(0, -4, 5.5, places), "block": plate(-4, -20, 4.2, places), **screws})
    assert [joint.pattern for joint in found] == [1, 1, 1, 2]


def project(tmp_path, solids, lines):
    write_folder(solids, tmp_path / "cad")
    (tmp_path / "p.yaml").write_text(f"format: asap-project\nversion: 1\ninput: cad\nunits: mm\n{lines}\n")
    return tmp_path / "p.yaml"


@pytest.mark.parametrize(
    ("hole", "head", "lines", "reasons"),
    [
        (5, screw(), "", ["a screw in a hole with no clearance"]),
        (5, screw(), "fasteners: {a: none}", []),
        (5, screw(), "loose: [[a, block]]", []),
        (5, post(2.5, -16, 0) + post(6, 0, 2), "", []),
        (
            5,
            post(2.5, -16, 0) + post(6, 0, 2),
            "fasteners: {a: screw M5 torx}",
            ["a screw in a hole with no clearance"],
        ),
        (5.4, screw(), "", []),
        (5.4, screw(), "threads: [[a, block]]", ["declared by the user as a thread"]),
    ],
)
def test_the_project_file_corrects_a_finding_and_the_stored_plan_still_passes(tmp_path, hole, head, lines, reasons):
    plan = asap.plan(project(tmp_path, {"a": head, "block": plate(0, -20, hole)}, lines))
    asap.save_plan(plan, tmp_path / "out")
    stored = asap.load_plan(tmp_path / "out")
    assert [(joint.reason, joint.kind) for joint in stored.joints] == [(reason, "thread") for reason in reasons]
    assert asap.check(stored) == []


@pytest.mark.parametrize("words", ["bolt", "screw M7", "screw torks", ""])
def test_words_that_name_no_fastener_are_refused(tmp_path, words):
    assert why_unreadable(words)
    with pytest.raises(asap.InputError, match="fasteners: a: "):
        asap.read_assembly(project(tmp_path, {"a": screw()}, f'fasteners: {{a: "{words}"}}'))


def test_inspect_lists_the_fasteners_and_their_joints(tmp_path, capsys):
    path = str(project(tmp_path, {"a": screw(5, 10), "block": plate(0, -20, 4.2)}, "materials: {a: A2-70}"))
    assert run(["inspect", path, "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)["parts"]
    assert (first["fastener"]["kind"], first["fastener"]["drive"], first["material"]) == (
        "screw",
        "hex socket",
        "A2-70",
    )
    assert np.allclose(first["fastener"]["axis"], (0, 0, -1)) and second["fastener"] is None
    assert run(["inspect", path]) == 0
    assert f"1 x M5 {X} 10 (a): into block" in capsys.readouterr().out
