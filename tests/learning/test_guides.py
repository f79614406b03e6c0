"""Planning with a network."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from products import assemble, jar, write_folder
from puzzles import clamp, fork

import asap
from asap.cli.app import run
from asap.generator.recipes import Recipe
from asap.learning.weights import can_learn, load_weights, save_weights, shipped
from asap.physics.contact_sim.planar_insertions import PlanarInsertions

needs_torch = pytest.mark.skipif(not can_learn(), reason="needs the extra learn")


def contrary(network, last_layer, path):
    """The shipped weights, made to prefer what they would have put last."""
    weights = load_weights(shipped(network))
    tensors = {name: -each if name.startswith(last_layer) else each for name, each in weights.tensors.items()}
    assert any(name.startswith(last_layer) for name in tensors)
    save_weights(replace(weights, tensors=tensors, path=path))
    return path


@needs_torch
@pytest.mark.parametrize(("order", "last_layer"), [("gnn", "classifier.1."), ("past", "chance_head.1.2.")])
def test_a_good_network_saves_checks_and_a_bad_one_costs_only_checks(order, last_layer, tmp_path):
    product, bad = Recipe("frame", 16, 50, 0).read(), contrary(order, last_layer, tmp_path / "bad")
    plans = [
        asap.plan(product, asap.Options(order=o, weights=w))
        for o, w in ((order, None), ("outside-in", None), (order, bad))
    ]
    assert all(plan.status == "solved" and not asap.check(plan) for plan in plans)
    assert plans[0].evaluations < min(plans[1].evaluations, plans[2].evaluations)


@needs_torch
@pytest.mark.parametrize("order", ["gnn", "past"])
@pytest.mark.parametrize("cups", [1, 2])
@pytest.mark.parametrize("gravity", [True, False])
def test_a_network_plans_one_part_and_parts_that_do_not_touch(order, cups, gravity):
    solids = {str(number): jar()["cup"].translate((99 * number, 0, 0)) for number in range(cups)}
    assert asap.plan(assemble(solids), asap.Options(order=order, gravity=gravity)).status == "solved"


@needs_torch
def test_the_screen_saves_simulation_and_the_simulator_mends_its_mistakes(tmp_path, monkeypatch):
    pytest.importorskip("Box2D", reason="needs the extra planar")
    simulated, trials = [], PlanarInsertions.trials
    monkeypatch.setattr(PlanarInsertions, "trials", lambda *given: simulated.append(1) or trials(*given))

    def planned(puzzle, weights):
        simulated.clear()
        plan = asap.plan(assemble(puzzle()), asap.Options(objective="robust", gravity=False, weights=weights))
        return plan.objective.scores["robustness"], len(simulated)

    (alone, unscreened), (guided, screened) = planned(clamp, "none"), planned(clamp, None)
    assert alone == 1 and guided >= 0.98 and screened < unscreened
    misled, mended = planned(fork, contrary("rap", "stages.26.", tmp_path / "bad"))
    assert misled >= 0.98 and mended > len(fork()) - 1


def rewritten(path, change):
    from safetensors import safe_open
    from safetensors.numpy import save_file

    with safe_open(shipped("gnn"), "numpy") as file:
        header = json.loads(file.metadata()["asap"]) | change
    save_file(load_weights(shipped("gnn")).tensors, path, {"asap": json.dumps(header)})


def with_nan(path):
    weights = load_weights(shipped("gnn"))
    save_weights(replace(weights, tensors=weights.tensors | {"classifier.1.bias": np.float32([np.nan])}, path=path))


@needs_torch
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(shipped("past").read_bytes()), "holds weights for past, not gnn"),
        (lambda path: rewritten(path, {"version": 2}), "has version 2; this asap reads version 1"),
        (lambda path: rewritten(path, {"format": "other"}), "not one that asap train wrote"),
        (lambda path: rewritten(path, {"network": "mlp"}), "for the network 'mlp'"),
        (lambda path: rewritten(path, {"sizes": {"hidden": 10**9}}), "damaged header"),
        (lambda path: rewritten(path, {"sizes": {"hidden": 4096, "heads": 8, "points": 9}}), "tensors of a gnn"),
        (lambda path: path.write_bytes(shipped("gnn").read_bytes()[:-9]), "cut short"),
        (lambda path: path.write_bytes(b"\x80\x04K\x01."), "a pickle"),
        (with_nan, "not finite, in classifier.1.bias"),
        (lambda path: None, "no such file"),
    ],
)
def test_wrong_weights_are_refused_by_name_before_the_product_is_read(spoil, cause, tmp_path, capsys):
    spoil(path := tmp_path / "mine.safetensors")
    assert run(["plan", "absent.step", "-o", str(tmp_path), "--order", "gnn", "--weights", str(path)]) == 2
    assert cause in (said := capsys.readouterr().err) and str(path) in said and said.count("\n") == 1


@needs_torch
def test_weights_that_nothing_would_use_are_refused():
    with pytest.raises(asap.InputError, match="they go with --order gnn"):
        asap.plan(assemble(jar()), asap.Options(weights=shipped("gnn")))


@needs_torch
@pytest.mark.parametrize("network", ["gnn", "past", "rap"])
def test_stored_weights_still_give_their_scores(network, root):
    from asap.learning.networks import restored
    from asap.learning.shapes import PosedShapes
    from asap.training.dataset import load_dataset

    stored, dataset = root / "tests/stored/weights_v1", load_dataset(root / "tests/stored/dataset_v1")
    built, labels = restored(load_weights(stored / f"{network}.safetensors")), dataset.labels(dataset.entries("all")[0])
    if network == "rap":
        scores = built.chances(labels.pictures)
    else:
        scorer = (built.chooser if network == "past" else built.ranker)(PosedShapes(labels.shapes, labels.ups[0]))
        scores = scorer(np.ones(3, bool))
    assert scores == pytest.approx(json.loads((stored / "scores.json").read_text())[network], abs=1e-4)


def test_without_the_extra_each_command_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("asap.learning.weights.find_spec", lambda name: None)
    monkeypatch.setitem(sys.modules, "ray", None)
    for arguments, extra in [
        (["plan", "a.step", "-o", str(tmp_path), "--order", "past"], "learn"),
        (["train", "data", "-o", "w"], "learn"),
        (["evaluate", "data", "--network", "gnn"], "learn"),
        (["batch", "a.step", "-o", str(tmp_path), "--ray", "auto"], "cluster"),
    ]:
        assert run(arguments) == 2 and f"pip install 'asap-assembly[{extra}]'" in capsys.readouterr().err


def test_planning_without_a_network_does_not_import_torch(tmp_path):
    code = """import sys, asap
asap.plan(sys.argv[1])
asap.plan(sys.argv[1], asap.Options(objective='effort'))
sys.exit('torch' in sys.modules or 'ray' in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", code, write_folder(jar(), tmp_path / "jar")]).returncode == 0
