"""A bearing or a servo is one item, in the plan and in the parts list."""

from dataclasses import replace

import pytest
from fastener_shapes import ball_bearing, ring
from products import anywhere, assemble, box, post

import asap
from asap.model.assembly import Subassembly
from asap.model.rules import Rules
from asap.recognition.bought_in import find_bought_in
from asap.recognition.fastening import Fastening
from asap.report.kinds import find_kinds


def others(count):
    return {f"brick_{k}": box((30 + 6 * k, 0, 0), (35 + 6 * k, 5, 5)) for k in range(count)}


def units(assembly):
    found = find_bought_in(assembly, Fastening(assembly))
    return [(unit.kind, [assembly.names[part] for part in sorted(unit.parts)]) for unit in found]


def within(assembly, node, names):
    parts = [replace(part, within=(Subassembly(node),)) if part.name in names else part for part in assembly.parts]
    return replace(assembly, parts=tuple(parts))


def test_a_nameless_bearing_is_known_by_its_shape_without_its_shaft_and_bush():
    around = {"shaft": post(4, -5, 12), "bush": ring(22, 28, 0, 7)}
    assembly = assemble({**ball_bearing(), **around, **others(10)}, anywhere(2))
    assert units(assembly) == [("bearing", list(ball_bearing()))]


def test_plain_rings_in_each_other_are_no_bearing():
    assert units(assemble({"outer": ring(16, 22, 0, 7), "inner": ring(8, 16, 0, 7), **others(4)})) == []


CASE = {"case": box((0, 0, 0), (20, 12, 20)) - post(2, 15, 21, at=(6, 6)), "spline": post(2, 15, 24, at=(6, 6))}


@pytest.mark.parametrize(
    ("node", "kind"),
    [
        ("Servo SG90", "servo"),
        ("D2F-01L", "switch"),
        ("MGN12H:1", "rail carriage"),
        ("Schrittmotor", "motor"),
        ("Servo mount", None),
        ("Motor assembly", None),
        ("Left leg", None),
    ],
)
def test_a_node_of_the_tree_is_known_by_its_name(node, kind):
    assembly = within(assemble({**CASE, **others(3)}), node, CASE)
    assert units(assembly) == ([(kind, list(CASE))] if kind else [])


@pytest.mark.parametrize(
    ("names", "count"),
    [(("servo_case", "servo_spline"), 1), (("wall_motor", "motor"), 0), (("servo", "servo_horn"), 0)],
)
def test_without_a_tree_pieces_have_to_share_the_name_of_their_unit(names, count):
    assert len(units(assemble({**dict(zip(names, CASE.values())), **others(3)}))) == count


def test_half_of_a_product_is_no_unit():
    assert units(within(assemble({**CASE, **others(2)}), "servo", CASE)) == []


@pytest.mark.parametrize(
    "rules", [Rules(separate=["case"]), Rules(before=[("case", "spline")]), Rules(preassembled=[["case", "brick_0"]])]
)
def test_the_users_word_beats_ours(rules):
    assert units(replace(within(assemble({**CASE, **others(3)}), "servo", CASE), rules=rules)) == []


def test_the_gearbox_is_solved_with_its_bearing_as_one_item(root, tmp_path):
    asap.save_plan(asap.plan(root / "examples/gearbox.step", asap.Options(gravity=False)), tmp_path)
    plan = asap.load_plan(tmp_path)
    assert plan.status == "solved" and asap.check(plan) == []
    assert plan.bought_in == plan.preassembled == [["bearing_left_inner", "bearing_left_outer"]]
    assert any(line.startswith("bearing_left is taken for a bought-in bearing") for line in plan.assumptions)
    assert [(kind.label, len(kind.items)) for kind in find_kinds(plan) if "bearing" in kind.label] == [
        ("bearing_left", 1)
    ]
