"""Many parts: statics from the top down, and several cores."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from machine import machine
from products import assemble, box, ring_on_a_hook, twist_lock
from stacks import laminations, wall

import asap
from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.physics.statics.balance import Balancer
from asap.physics.statics.stability import Statics
from asap.physics.statics.stacking import Stacking
from asap.physics.statics.way_up import way_up

NO_JOINTS = np.empty((0, 2), dtype=np.int64)
LEVELS = 20  # more bodies than are solved as one


def pile(shifts):
    """Bricks 40 long, each shifted from the one below."""
    places = enumerate(np.cumsum(shifts))
    return Scene(assemble({f"brick{k}": box((x, 0, 4 * k), (x + 40, 30, 4 * k + 4)) for k, x in places}))


@pytest.mark.parametrize(("shift", "stands"), [(0, True), (1.8, True), (2.3, False)])
def test_a_leaning_pile_falls_by_the_weight_of_all_above(shift, stands):
    """The lowest brick has the centre of mass of the rest LEVELS / 2 shifts from its own."""
    scene = pile([shift] * LEVELS)
    assert (not Statics(scene, 0.5).falling(scene.everything, np.eye(4))) == stands


def test_a_brick_that_would_tip_alone_is_kept_down_by_those_on_it():
    scene = pile([0, 0, 25, -15, *[0] * LEVELS])
    statics = Statics(scene, 0.5)
    assert statics.falling(frozenset(range(3)), np.eye(4)) == {2}
    assert not statics.falling(scene.everything, np.eye(4))


@pytest.mark.parametrize("make", [wall, laminations])
def test_a_stack_is_built_from_the_bottom_up_with_hardly_a_solve(make, monkeypatch):
    solves, let_go = [], Balancer.let_go
    monkeypatch.setattr(Balancer, "let_go", lambda *arguments: solves.append(1) or let_go(*arguments))
    plan = asap.plan(make(100))
    assert (plan.status, asap.check(plan)) == ("solved", []) and len(solves) < 100
    assert not any(step.held or step.settles for step in plan.steps)
    assert all(step.moves[0].path[0][2] > 0 for step in plan.steps)


@given(st.lists(st.tuples(st.floats(-14, 14), st.floats(-10, 10)), min_size=2, max_size=6))
def test_the_quick_proof_is_given_only_where_the_law_of_the_lever_agrees(shifts):
    places = np.cumsum(shifts, axis=0)
    bricks = {f"brick{k}": box((x, y, 10 * k), (x + 40, y + 30, 10 * k + 10)) for k, (x, y) in enumerate(places)}
    scene, margin = Scene(assemble(bricks)), np.inf
    for k in range(1, len(places)):
        centre, pair = places[k:].mean(axis=0) + np.array([20, 15]), places[k - 1 : k + 1]
        margin = min(margin, *(centre - pair.max(axis=0)), *(pair.min(axis=0) + np.array([40, 30]) - centre))
    stands = way_up(scene, 0.5, False, np.eye(4)).stacking.stands(scene.everything, frozenset(), NO_JOINTS)
    assert margin > 0 if stands else margin < 10


def test_the_quick_proof_follows_joints_holds_and_gaps():
    bricks = {"foot": box((0, 0, 0), (60, 30, 20)), "ledge": box((45, 0, 20), (85, 30, 24))}
    scene = Scene(assemble(bricks | {"floating": box((0, 0, 20.2), (30, 30, 30))}))
    stands, pair = way_up(scene, 0.5, False, np.eye(4)).stacking.stands, frozenset([0, 1])
    assert not stands(pair, frozenset(), NO_JOINTS)
    assert stands(pair, frozenset([1]), NO_JOINTS) and stands(pair, frozenset(), np.array([[0, 1]]))
    assert not stands(frozenset([0, 2]), frozenset(), NO_JOINTS)
    assert not stands(frozenset([1]), frozenset(), np.array([[0, 1]]))


def test_a_plan_of_many_parts_may_be_larger_than_other_files(tmp_path, monkeypatch):
    asap.save_plan(asap.plan(wall(30)), tmp_path)
    monkeypatch.setattr("asap.formats.plan_file.MOST_BYTES", 1000)
    assert len(asap.load_plan(tmp_path).steps) == 30
    with (tmp_path / "plan.json").open("ab") as file:
        file.truncate(200 << 20)
    with pytest.raises(asap.InputError, match="at most"):
        asap.load_plan(tmp_path)


def test_taking_a_part_off_solves_only_the_statics_under_it(monkeypatch):
    monkeypatch.setattr(Stacking, "stands", lambda *_: False)
    places = {f"brick{x}.{k}": (45 * x, 0, 10 * k) for x in range(10) for k in range(3)}
    bricks = {name: box(place, np.add(place, (40, 30, 10)).tolist()) for name, place in places.items()}
    scene = Scene(assemble({"floor": box((-5, -5, -10), (450, 35, 0)), **bricks}))
    statics, solved, let_go = Statics(scene, 0.5), [], Balancer.let_go
    assert not statics.falling(scene.everything, np.eye(4))

    def watched(self, bodies, *rest):
        solved.extend(name for body in bodies for name in scene.named(body))
        return let_go(self, bodies, *rest)

    monkeypatch.setattr(Balancer, "let_go", watched)
    assert not statics.falling(scene.everything - scene.indices(["brick4.2"]), np.eye(4))
    assert solved == ["brick4.1", "brick4.0", "floor"]


def test_the_machine_of_a_thousand_parts_has_over_a_hundred_shapes():
    solids = [Solid(part) for part in machine(1000, sides=8).parts]
    assert len(solids) == 1000
    assert len({(len(solid.faces), round(solid.bulk.volume * 1e11)) for solid in solids}) > 100


def test_the_decks_of_the_machine_come_apart():
    parts = machine(1000, sides=16).parts
    frame = [part for part in parts if part.name.startswith(("deck", "post"))]
    posts = np.array([part.bounds.mean(axis=0)[:2] for part in frame if part.name.startswith("post")])
    screws = [part for part in parts if part.name.startswith("screw")]
    frame += [part for part in screws if np.linalg.norm(posts - part.bounds.mean(axis=0)[:2], axis=1).min() < 1e-3]
    assert len(frame) == 3 + 8 + 8
    assert asap.plan(asap.Assembly(tuple(frame)), asap.Options(gravity=False, timeout=20)).status == "solved"


def test_a_machine_is_planned_alike_on_one_core_and_on_three():
    product = machine(70, sides=96)
    one, three = (asap.plan(product, asap.Options(jobs=jobs)) for jobs in (1, 3))
    assert (one.status, asap.check(one)) == ("solved", [])
    assert (one.steps, one.evaluations) == (three.steps, three.evaluations)


def test_hard_paths_are_the_same_on_one_core_and_on_three():
    beside = {name: solid.translate((0, 90, 0)) for name, solid in twist_lock().items()}
    product = assemble(ring_on_a_hook() | beside)
    one, three = (asap.plan(product, asap.Options(gravity=False, jobs=jobs)) for jobs in (1, 3))
    assert one.status == "solved" and one.steps == three.steps
