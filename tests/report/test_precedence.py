import re
from dataclasses import replace
from itertools import permutations

from products import box, jar
from report.plans import in_order, intricate, plan_of, renamed, straight

import asap
from asap.report.exports.precedence import precedence_dot, precedences

DOWN = (0, 0, 60)


def shelves():
    """The roof reaches over the left block, which it does not touch."""
    solids = {"base": box((0, 0, 0), (100, 20, 5)), "left": box((0, 0, 5), (10, 20, 15))}
    solids |= {"right": box((90, 0, 5), (100, 20, 15)), "post": box((30, 0, 5), (40, 20, 30))}
    solids["roof"] = box((0, 0, 30), (40, 20, 35))
    return plan_of(solids, in_order(*(straight([name], DOWN) for name in solids)), gravity=False)


def test_a_part_follows_those_whose_way_it_closes_and_no_others():
    assert precedences(shelves()) == dict.fromkeys([(0, 1), (0, 2), (0, 3), (1, 4), (3, 4)], "blocks")


def test_an_order_passes_the_check_exactly_if_it_keeps_the_edges():
    plan = shelves()
    edges, moves = precedences(plan), [step.moves[0] for step in plan.steps]
    for rest in permutations(range(1, 5)):
        order = [0, *rest]
        valid = not asap.check(replace(plan, steps=in_order(*(moves[k] for k in order))))
        assert valid == all(order.index(early) < order.index(late) for early, late in edges)


def test_a_short_path_counts_as_far_as_the_whole_product_reaches():
    solids = {"a": box((0, 0, 0), (9, 9, 9)), "b": box((9, 0, 0), (19, 9, 9)), "c": box((60, 0, 0), (69, 9, 9))}
    moves = straight(["a"], DOWN), straight(["b"], (2, 0, 0)), straight(["c"], DOWN)
    assert precedences(plan_of(solids, in_order(*moves))) == {(0, 1): "touches", (1, 2): "blocks"}


def test_a_subassembly_is_built_apart_and_before_it_is_joined():
    edges = precedences(intricate())
    assert {pair for pair in edges if {3, 4} & {*pair}} == {(3, 5), (4, 5)}
    assert edges[3, 5] == edges[4, 5] == "subassembly"


def test_names_stay_text_in_the_graph():
    plan = plan_of(jar(), in_order(*(straight([name], DOWN) for name in jar())))
    text = precedence_dot(renamed(plan, {"block": '"]; 9 -> 9 \\N\n&lt;螺\\'})).decode()
    assert r'2 [label="2: \"]; 9 -> 9 \\N &amp;lt;螺\\"];' in text
    assert re.findall(r"(?m)^  (\d) -> (\d)", text) == [("1", "2"), ("2", "3")]
