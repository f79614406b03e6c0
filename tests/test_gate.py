"""The check before a plan is handed out: on fresh geometry, whenever the run is stopped."""

from itertools import count

import numpy as np
import pytest
from products import assemble, bolted_shelf, box, jar, post, seesaw

import asap
from asap.core.deadline import Deadline
from asap.generator.recipes import recipes
from asap.model.plan import PlanFault, Reason
from asap.planning.incumbent import Incumbent
from asap.planning.pipeline import Pipeline


def order(plan):
    return [name for step in plan.steps for name in step.moved]


def misled(monkeypatch, spoil):
    """Spoil what the search knows, once it has been worked out."""
    prepared = Pipeline._prepared

    def spoiled(pipeline, problem, header):
        spoil(problem)
        return prepared(pipeline, problem, header)

    monkeypatch.setattr(Pipeline, "_prepared", spoiled)


@pytest.mark.parametrize("gravity", [True, False])
def test_a_wrong_answer_on_a_path_is_caught_and_the_search_goes_on(monkeypatch, gravity):
    """The search believes that the block, which it tries first, may pass through the lid."""
    options = asap.Options(gravity=gravity, up="z", order="volume", friction=0.5)

    def believe(problem):
        scene, (block, lid) = problem.scene, problem.scene.assembly.indices(["block", "lid"])
        tolerance = scene.pair_tolerance
        monkeypatch.setattr(scene, "pair_tolerance", lambda a, b: 1.0 if {a, b} == {block, lid} else tolerance(a, b))

    misled(monkeypatch, believe)
    faults, first_fault = [], Incumbent.first_fault
    monkeypatch.setattr(Incumbent, "first_fault", lambda *both: faults.append(first_fault(*both)) or faults[-1])
    plan = asap.plan(assemble(jar()), options)
    assert "block passes through lid" in str(faults[0])
    assert (plan.status, asap.check(plan)) == ("solved", [])


def test_a_wrong_answer_on_stability_is_caught_and_the_search_goes_on(monkeypatch):
    def believe(problem):
        statics_for = problem.statics

        def careless(*arguments):
            statics = statics_for(*arguments)
            statics.falling = lambda parts, pose, held=frozenset(): frozenset()
            return statics

        problem.statics = careless

    misled(monkeypatch, believe)
    plans = [asap.plan(assemble(seesaw()), asap.Options(hands=1, up="z", order="random", seed=k)) for k in range(4)]
    assert all(order(plan) == ["pier", "beam", "ballast", "weight"] and not asap.check(plan) for plan in plans)


def plate_on_a_long_bolt():
    """The loose bolt rises as the plate is put down. Were the two joined, they would tip over its end."""
    return {
        "plate": box((0, 0, 0), (80, 60, 8)) - post(3.3, -1, 9, at=(15, 15)),
        "bolt": post(3, -0.7, 8, at=(15, 15)) + post(5, 8, 12, at=(15, 15)),
        "block": box((40, 20, 8), (60, 40, 20)),
        "cap": box((42, 22, 20), (58, 38, 26)),
    }


@pytest.mark.parametrize(
    ("product", "options"),
    [
        (lambda: assemble(bolted_shelf()), {}),
        (lambda: assemble(bolted_shelf()), {"gravity": False}),
        (lambda: assemble(bolted_shelf()), {"objective": "effort"}),
        (lambda: assemble(bolted_shelf()), {"robot": True, "up": "z"}),
        (lambda: assemble(plate_on_a_long_bolt()), {}),
        (lambda: recipes(2, 0, ["bracket"])[1].read(), {}),
    ],
    ids=["shelf", "no gravity", "effort", "robot", "long bolt", "bracket"],
)
def test_whenever_a_run_is_cancelled_what_is_left_is_valid(product, options):
    product, options, calls = product(), asap.Options(jobs=1, **options), count()
    assert asap.plan(product, options, cancelled=lambda: next(calls) < 0).status == "solved"
    statuses = set()
    for moment in np.unique(np.linspace(0, next(calls) - 1, 8 if options.robot else 25).astype(int)):
        calls = count()
        plan = asap.plan(product, options, cancelled=lambda calls=calls, moment=moment: next(calls) >= moment)
        statuses.add(plan.status)
        if plan.steps:
            assert asap.check(plan) == [], moment
        else:
            assert (plan.status, plan.failure.summary.split(" while ")[0]) == ("timeout", "interrupted"), moment
    assert {"timeout", "solved"} <= statuses


@pytest.mark.parametrize(("fewest_joined", "status", "steps"), [(3, "partial", 2), (9, "timeout", 0)])
def test_a_cut_that_fails_its_check_gives_way_to_a_shorter_one(monkeypatch, fewest_joined, status, steps):
    """Parts that stay joined can tip where the loose ones stood."""
    first_fault, seen = Incumbent.first_fault, []

    def stricter(incumbent, plan):
        return (
            PlanFault(0, Reason("stability", "it would fall"))
            if len(plan.preassembled[0]) < fewest_joined
            else first_fault(incumbent, plan)
        )

    monkeypatch.setattr(Incumbent, "first_fault", stricter)
    deadline = Deadline(cancelled=lambda: ("searching", 2) in seen)
    plan = Pipeline(asap.Options(), deadline, lambda stage, done, total: seen.append((stage, done))).run(
        assemble(seesaw())
    )
    assert (plan.status, len(plan.steps)) == (status, steps)
    assert plan.failure.summary.startswith("interrupted while searching")
