"""`asap train` and `asap evaluate`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from products import assemble, jar

from asap.cli.app import run
from asap.geometry.scene import Scene
from asap.learning.presets import PRESETS
from asap.learning.shapes import PosedShapes, shapes_of
from asap.learning.weights import load_weights, shipped
from asap.model.options import NETWORKS

torch = pytest.importorskip("torch", reason="needs the extra learn")
torch.set_num_threads(1)  # the tests run side by side


def train(dataset, output, network, *flags):
    return run(["train", str(dataset), "-o", str(output), "--network", network, "--device", "cpu", *flags])


def stop_after(epoch, monkeypatch):
    def say(text):
        if text.startswith(f"epoch {epoch}:"):
            raise KeyboardInterrupt

    monkeypatch.setattr("asap.cli.commands.train.say", say)


@pytest.mark.parametrize("network", NETWORKS)
def test_a_run_that_is_stopped_and_resumed_gives_the_same_weights(network, dataset, tmp_path, monkeypatch, capsys):
    whole, resumed, other = (tmp_path / name for name in ("whole", "resumed", "other"))
    assert train(dataset, whole, network, "--epochs=4") == 0
    with monkeypatch.context() as patch:
        stop_after(2, patch)
        assert train(dataset, resumed, network, "--epochs=4") == 1 and not resumed.exists()
    capsys.readouterr()
    assert train(dataset, resumed, network, "--epochs=4", "--seed=1") == 2
    assert "--restart" in capsys.readouterr().err
    assert train(dataset, resumed, network, "--epochs=4") == 0
    assert "after epoch 2" in (said := capsys.readouterr().err) and "epoch 1:" not in said
    assert resumed.read_bytes() == whole.read_bytes() and not list(tmp_path.glob("*.checkpoint"))
    assert train(dataset, other, network, "--epochs=4", "--seed=1") == 0
    first, second = (load_weights(path).tensors for path in (whole, other))
    assert not all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize("network", NETWORKS)
def test_each_network_learns_what_it_is_shown(network, dataset, tmp_path):
    from asap.training.dataset import load_dataset
    from asap.training.trainer import Course, Trainer

    trainer = Trainer(
        load_dataset(dataset), Course(network, replace(PRESETS[network]["small"], epochs=20)), tmp_path / "w"
    )
    trainer.run("", len, len)
    assert trainer.history[-1]["loss"] < 0.75 * trainer.history[0]["loss"]


def test_only_the_auxiliary_task_trains_the_pose_head(dataset, tmp_path):
    from asap.learning.networks.past import Past
    from asap.training.dataset import load_dataset
    from asap.training.lessons import PastLesson

    data = load_dataset(dataset)
    for auxiliary in (True, False):
        lesson = PastLesson(network := Past(**PRESETS["past"]["small"].sizes), auxiliary)
        lesson.loss([*lesson.examples(data.labels(data.entries("all")[0]))], None)[0].backward()
        assert any(weight.grad.any() for weight in network.pose_head.parameters()) == auxiliary


@pytest.mark.parametrize("network", NETWORKS)
def test_the_papers_sizes_run(network):
    from asap.learning.networks import CLASSES

    built = CLASSES[network](**PRESETS[network]["paper"].sizes).eval()
    if network == "rap":
        scores = built.chances(np.zeros((3, 2, 64, 64), np.uint8))
    else:
        standing = PosedShapes(shapes_of(Scene(assemble(jar()))), np.array([0.0, 0.0, 1.0]))
        scores = (built.chooser if network == "past" else built.ranker)(standing)(np.ones(3, bool))
    assert scores.shape == (3,) and np.isfinite(scores).all()


def test_graph_attention_is_the_formula_of_gatv2():
    from asap.learning.networks.gnn import GatV2

    layer, nodes = GatV2(6, 2), torch.randn(4, 6, generator=torch.Generator().manual_seed(0))
    found = layer(nodes, torch.tensor([[0, 1], [1, 0], [0, 2], [2, 0]]))
    for node, near in enumerate([[0, 1, 2], [0, 1], [0, 2], [3]]):
        sent, own = layer.sender(nodes[near]).view(-1, 2, 3), layer.receiver(nodes[node]).view(2, 3)
        shares = (torch.nn.functional.leaky_relu(sent + own, 0.2) * layer.attention).sum(2).softmax(0)
        assert torch.allclose(found[node], (shares[..., None] * sent).sum(0).flatten(), atol=1e-6)


@pytest.mark.parametrize("network", ["gnn", "past"])
def test_the_shipped_orders_beat_chance_on_products_that_they_have_not_seen(network, dataset, capsys):
    assert run(["evaluate", str(dataset), "--network", network, "--split", "all", "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert scores["products"] == 24 and scores["trained_on"] == 0
    assert scores["one_step"] > 0.9 > scores["one_step_at_random"]
    assert scores["whole_sequence"] > scores["whole_sequence_at_random"] + 0.2
    assert scores["evaluations"] < scores["evaluations_outside_in"]


def test_scores_on_training_products_come_with_a_warning(dataset, tmp_path, capsys):
    assert train(dataset, tmp_path / "w", "rap", "--epochs=1") == 0
    capsys.readouterr()
    assert run(["evaluate", str(dataset), "--weights", str(tmp_path / "w"), "--split", "train"]) == 0
    said = capsys.readouterr()
    assert "too good" in said.err and "Insertions judged right" in said.out


@pytest.mark.parametrize("network", NETWORKS)
def test_shipped_weights_are_small_and_know_only_generated_products(network):
    card = load_weights(shipped(network)).card
    assert shipped(network).stat().st_size < 5e6 and "own" not in card["data"]["families"]
    assert card["command"] in (text := shipped(network).with_name("README.md").read_text())
    assert card["data"]["command"] in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["train", "DATA", "-o", "w", "--network", "pasta"], "did you mean 'past'"),
        (["train", "DATA", "-o", "w", "--no-auxiliary"], "is for --network past"),
        (["train", "DATA", "-o", "w", "--device", "tpu"], "--device tpu is not here"),
        (["train", "DATA", "-o", "."], "is a folder"),
        (["train", ".", "-o", "w"], "has no dataset.json"),
        (["evaluate", "DATA"], "give --weights"),
        (["evaluate", "DATA", "--network", "gnn", "--split", "tests"], "did you mean 'test'"),
        (["evaluate", "DATA", "--network", "gnn", "--weights", str(shipped("rap"))], "for rap, not gnn"),
        (["dataset", "-o", "data"], "or --generate N"),
    ],
)
def test_bad_input_is_named(arguments, cause, dataset, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run([str(dataset) if word == "DATA" else word for word in arguments]) == 2
    assert cause in capsys.readouterr().err
