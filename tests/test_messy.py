"""Flawed CAD is planned, and what had to be assumed is said."""

from dataclasses import replace

import numpy as np
import pytest
from products import anywhere, assemble, box, jar, post, rings

import asap
from asap import Assembly, Part
from asap.core.transforms import apply


def plan(assembly, **options):
    result = asap.plan(assembly, asap.Options(**options))
    assert result.steps and asap.check(result) == []
    return result


def order(result):
    return [name for step in result.steps for name in step.moved]


def with_faces(assembly, change):
    return Assembly(tuple(replace(part, faces=change(part.faces)) for part in assembly.parts))


@pytest.mark.parametrize("change", [lambda faces: faces[:, ::-1], lambda faces: faces[1:]], ids=["inside out", "open"])
def test_flawed_meshes_keep_their_order_and_still_block(change, brief_climb):
    assert order(plan(with_faces(assemble(jar()), change), up="z")) == ["cup", "block", "lid"]
    assert plan(with_faces(assemble(rings()), change), gravity=False).status == "partial"


def test_a_copy_in_the_same_place_is_named_and_moves_with_its_original():
    solids = jar()
    result = plan(assemble({**solids, "block_again": solids["block"].refine(2)}), up="z")
    assert (result.status, result.preassembled) == ("partial", [["block", "block_again"]])
    assert "copy of block" in result.failure.stuck["block_again"].text
    assert [sorted(step.moved) for step in result.steps] == [["cup"], ["block", "block_again"], ["lid"]]


def test_stacked_foils_are_not_copies():
    foils = {name: box((0, 0, z), (100, 100, z + 0.1)) for name, z in (("lower", 0), ("upper", 0.1))}
    assert plan(assemble(foils), gravity=False).status == "solved"


def flat_ring(name, transform):
    angles = np.arange(16) * np.pi / 8
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(16)])
    faces = [face for k in range(16) for n in [(k + 1) % 16] for face in ((k, n, n + 16), (k, n + 16, k + 16))]
    return Part(name, apply(anywhere(1) @ transform, np.vstack([0.02 * circle, 0.013 * circle])), np.array(faces))


@pytest.mark.parametrize(("apart", "status"), [(0.02, "partial"), (0.05, "solved")])
def test_sheets_with_no_thickness_do_not_pass_through_each_other(apart, status, brief_climb):
    across = np.array([[1, 0, 0, apart], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1.0]])
    result = plan(Assembly((flat_ring("first", np.eye(4)), flat_ring("second", across))), gravity=False)
    assert result.status == status
    assert any("first has no thickness" in line for line in result.assumptions)


def test_a_floating_part_is_joined_to_the_nearest():
    result = plan(assemble({**jar(), "label": box((34, -5, 10), (35, 5, 20))}), up="z")
    (joint,) = result.joints
    assert (result.status, joint.parts) == ("solved", ("cup", "label"))
    assert any("floats 4 mm" in line for line in result.assumptions)


def test_a_screw_that_is_wider_than_its_hole_comes_out_along_it():
    solids = {"block": box((-20, -20, 0), (20, 20, 20)) - post(3.2, 4, 21), "screw": post(4, 8, 20) + post(7, 20, 25)}
    result = plan(assemble(solids))
    assert result.status == "solved"
    assert [joint.parts for joint in result.joints] == [("block", "screw")]
    assert np.allclose(result.steps[1].moves[0].path[0][:2], 0, atol=1e-6)


def test_a_bearing_stays_a_unit_and_the_rest_is_planned(brief_climb):
    outer = post(15, 10, 20) - post(10, 9, 21) - post(12, 13, 17)
    inner = post(10, 10, 20) + post(12, 13, 17) - post(5, 9, 21)
    solids = {"shaft": post(20, 0, 10) + post(5, 10, 30), "outer": outer, "inner": inner}
    result = plan(assemble(solids), up="z")
    assert (result.status, result.preassembled) == ("partial", [["outer", "inner"]])
    assert [sorted(step.moved) for step in result.steps] == [["shaft"], ["inner", "outer"]]
    assert result.failure.stuck["inner"].parts == ["outer"] and result.failure.stuck["inner"].places


def test_running_out_of_time_leaves_a_valid_partial_plan():
    climbing = []
    result = asap.plan(
        assemble({**rings(), "loose": box((60, 0, -20), (70, 10, -10))}),
        progress=lambda stage, done, total: climbing.append("turns" in stage),
        cancelled=lambda: any(climbing),
    )
    assert (result.status, result.preassembled, asap.check(result)) == ("partial", [["first", "second"]], [])
