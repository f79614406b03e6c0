from itertools import pairwise

import numpy as np
import pytest
from manifold3d import Manifold
from products import (
    anywhere,
    anywhere_upright,
    assemble,
    bolted_shelf,
    box,
    capped_pair,
    jar,
    leaning_pair,
    post,
    rings,
    seesaw,
)

import asap
from asap.core.deadline import Deadline
from asap.core.transforms import from_pose
from asap.planning.pipeline import Pipeline
from asap.search.nodes import Node


def plan(solids, transform=None, **options):
    result = asap.plan(assemble(solids, transform), asap.Options(**options))
    assert not result.steps or asap.check(result) == []
    return result


def order(result):
    return [name for step in result.steps for name in step.moved]


@pytest.mark.parametrize("search", ["dfs", "beam"])
@pytest.mark.parametrize("part_order", ["outside-in", "volume", "contacts", "random"])
def test_every_search_and_order_puts_the_ballast_on_before_the_weight(search, part_order):
    result = plan(seesaw(), anywhere_upright(1), hands=1, up="z", search=search, order=part_order)
    assert order(result) == ["pier", "beam", "ballast", "weight"]


@pytest.mark.parametrize("seed", range(4))
def test_a_slanted_exact_fit_is_found_in_any_frame(seed):
    slanted = post(5, -20, 40).rotate((25, 35, 0))
    result = plan(
        {"block": box((-30, -30, -30), (30, 30, 10)) - slanted, "pin": slanted}, anywhere(seed), gravity=False
    )
    assert result.status == "solved"


def test_a_wedge_leaves_along_the_edge_of_its_cone():
    wedge = Manifold.hull_points([(0, 0, 0), (30, 4, 20), (26, 17, 22), (35, 9, 12)])
    assert plan({"block": box((-10, -10, -10), (22, 30, 30)) - wedge, "wedge": wedge}, gravity=False).status == "solved"


def test_linked_rings_are_named_as_stuck_and_the_rest_is_planned(brief_climb):
    result = plan({**rings(), "loose": box((60, 0, 0), (70, 10, 10))}, gravity=False)
    assert (result.status, result.preassembled, result.failure.removed) == ("partial", [["first", "second"]], ["loose"])
    assert sorted(order(result)) == ["first", "loose", "second"]
    assert result.failure.stuck["second"].places
    for place in result.failure.stuck["second"].places:
        assert 0.012 < np.hypot(*place[:2]) < 0.021 and abs(place[2]) < 0.004  # on the ring that blocks it
    assert {name: reason.parts for name, reason in result.failure.stuck.items()} == {
        "first": ["second"],
        "second": ["first"],
    }


def test_foil_thinner_than_the_tolerance_still_encloses_foil(brief_climb):
    shell = box((0, 0, 0), (300, 300, 20)) - box((0.1, 0.1, 0.1), (299.9, 299.9, 19.9))
    leaf = box((50, 50, 10), (250, 250, 10.1))
    assert plan({"shell": shell, "leaf": leaf}, gravity=False).preassembled == [["shell", "leaf"]]


def test_the_pose_is_kept_while_it_works():
    result = plan(jar())
    assert order(result) == ["cup", "block", "lid"]
    assert all(step.pose == result.steps[0].pose and not step.held for step in result.steps)
    assert np.allclose(from_pose(result.steps[0].pose)[2], [0, 0, 1, 0])


def underside():
    """One inlay goes in from above and one from below."""
    top, bottom = box((30, 30, 28), (50, 50, 40)), box((30, 30, 0), (50, 50, 12))
    return {"block": box((0, 0, 0), (80, 80, 40)) - top - bottom, "top": top, "bottom": bottom}


def test_parts_never_come_through_the_table():
    result = plan(underside(), base="block", up="z")
    assert (result.status, result.preassembled) == ("partial", [["block", "bottom"]])
    assert result.failure.stuck["bottom"].check == "table"
    assert any("--up" in hint for hint in result.failure.hints)


def test_the_product_is_turned_over_when_no_one_pose_will_do():
    result = plan(capped_pair(), hands=1, joints=[("left", "right")])
    assert [a.pose != b.pose for a, b in pairwise(result.steps)] == [False, True]
    assert any("turns the product over" in line for line in result.assumptions)


def test_a_turn_after_which_parts_fall_is_not_tried_again_when_the_state_comes_up_again():
    planning = Pipeline(asap.Options(hands=1), Deadline())
    planning.run(assemble(seesaw()))
    tree = planning.tree

    def expand():
        before, node = tree.context.evaluations, Node(tree.parts, tree.first_poses()[0], parent=Node(tree.parts))
        children = [(child.parts, child.world_from_assembly.tobytes()) for child in tree.children(node, np.inf)]
        return children, tree.context.evaluations - before

    (first, cost), (second, cost_again) = expand(), expand()
    assert first and first == second and cost_again < 0.7 * cost


def test_a_second_hand_holds_what_would_fall():
    result = plan(leaning_pair(), up="z")
    assert result.steps[1].held == result.steps[0].moved


def test_with_one_hand_the_failure_says_what_falls_and_what_helps():
    failure = plan(leaning_pair(), up="z", hands=1).failure
    assert (failure.stuck["left"].check, failure.stuck["left"].parts) == ("stability", ["right"])
    assert any("--hands 2" in hint for hint in failure.hints)


def test_the_base_goes_first_and_never_moves():
    result = plan(leaning_pair(), base="right", hands=1)
    assert order(result) == ["right", "left"]
    assert all(a.pose == b.pose for a, b in pairwise(result.steps))


def test_joints_are_listed_as_assumptions():
    result = plan(bolted_shelf())
    assert [joint.parts for joint in result.joints] == [("bolt", "nut")]
    assert any("bolt and nut hold together" in line for line in result.assumptions)


def test_the_budget_ends_the_search():
    result = plan(seesaw(), budget=2)
    assert (result.status, result.evaluations) == ("partial", 2)
    assert any("--budget" in hint for hint in result.failure.hints)


def test_cancelling_leaves_what_was_found_so_far():
    seen = []
    result = asap.plan(
        assemble(seesaw()),
        progress=lambda stage, count, total: seen.append((stage, count)),
        cancelled=lambda: ("searching", 2) in seen,
    )
    assert (result.status, len(result.failure.removed), asap.check(result)) == ("partial", 2, [])
    assert result.failure.summary == "interrupted while searching; 2 parts stay joined, in 1 group"


def test_the_plan_depends_on_the_seed_and_not_on_the_threads():
    cubes = {f"cube{k}": box((20 * k, 0, 0), (20 * k + 10, 10, 10)) for k in range(6)}
    one, two, other = (plan(cubes, order="random", seed=seed, jobs=jobs) for seed, jobs in ((1, 1), (1, 2), (2, 1)))
    assert one.steps == two.steps != other.steps


@pytest.mark.parametrize("faces", [[], [[0, 1, 3]], [[0, 1]]])
def test_a_malformed_part_is_refused(faces):
    with pytest.raises(asap.InputError, match="part 'odd'"):
        asap.Part("odd", np.eye(3), faces)


def test_a_single_part_is_put_down():
    assert order(plan({"only": box((0, 0, 0), (10, 10, 10))})) == ["only"]


def test_a_plan_that_fails_its_check_is_never_called_solved(monkeypatch):
    monkeypatch.setattr("asap.paths.straight.blocks", lambda *arguments: False)
    result = asap.plan(assemble(rings()), asap.Options(gravity=False))
    assert result.status == "no_plan"
    assert "fails its check" in result.failure.summary
