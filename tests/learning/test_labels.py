"""Planner-generated labels, and data sets."""

import json
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
from products import assemble, jar, seesaw, write_folder
from puzzles import fork

import asap
from asap.batch.planning import Settings
from asap.cli.app import run
from asap.core.deadline import Deadline
from asap.geometry.outlines import outlines_of
from asap.geometry.scene import Scene
from asap.learning.pictures import Painter
from asap.paths.separations import Separation, line_out
from asap.training.dataset import load_dataset
from asap.training.labelling import LabelJob
from asap.training.labels import FILE, read_labels


@dataclass
class Given:
    solids: dict

    def read(self, units, deadline):
        return assemble(self.solids)


def labelled(solids, tmp_path, insertions=0, **options):
    job = LabelJob(Given(solids), Settings.of(asap.Options(up="z", **options)), 10, insertions)
    (tmp_path / FILE).write_bytes(job.run(Deadline()).files[FILE])
    return read_labels(tmp_path / FILE)


def by_name(solids, masks, labels):
    names = np.array([*solids])
    return {" ".join(names[mask]): dict(zip(names[row > 0], row[row > 0])) for mask, row in zip(masks, labels)}


def test_a_part_that_would_shut_another_out_cannot_go_on_next(tmp_path):
    labels = labelled(jar(), tmp_path, hands=1)
    assert by_name(jar(), labels.waiting, labels.can_go_on) == {
        "cup block lid": {"cup": 1},
        "block lid": {"block": 1},
        "lid": {"lid": 1},
    }
    assert by_name(jar(), labels.present, labels.can_come_off)["cup block lid"] == {"lid": 1}


@pytest.mark.parametrize(("hands", "expected"), [(1, {"weight": 1}), (2, {"weight": 1, "ballast": 0.5})])
def test_a_step_that_needs_a_hold_has_half_a_label(hands, expected, tmp_path):
    labels = labelled(seesaw(), tmp_path, hands=hands)
    assert (
        by_name(seesaw(), labels.present, labels.can_come_off)["pier beam ballast weight"].items() >= expected.items()
    )
    assert hands == 2 or labels.can_come_off[-1].sum() == 1


def test_a_planar_product_has_insertions_of_both_kinds(tmp_path):
    pytest.importorskip("Box2D", reason="needs the extra planar")
    labels = labelled(fork(), tmp_path, insertions=14)
    assert labels.pictures.shape == (14, 2, 64, 64) and set(labels.is_robust) == {True, False}


@pytest.mark.parametrize(("name", "direction"), [("A", (0, -1, 0)), ("T", (1, 0, 0)), ("C", (0, 1, 0))])
def test_in_the_pictures_the_moving_side_comes_down(name, direction):
    scene = Scene(assemble(fork()))
    moving = scene.indices(name)
    way = Separation(
        [(moving, line_out(scene, moving, scene.everything - moving, np.array(direction)))], scene.everything - moving
    )
    start, goal = Painter(outlines_of(scene)).pictures(way)
    (start_row, start_column), (goal_row, goal_column) = (
        np.argwhere(each > 200).mean(axis=0) for each in (start, goal)
    )
    assert start_row < goal_row - 1 and abs(start_column - goal_column) < 1
    assert (start == 110).sum() > 100 and np.argwhere(start == 110)[:, 0].mean() > start_row


def test_a_product_keeps_its_split_in_every_data_set(dataset, tmp_path, capsys):
    before, folder = load_dataset(dataset).index, shutil.copytree(dataset, tmp_path / "data")
    own = [write_folder(jar(), tmp_path / name) for name in ("jar", "copy")]
    (tmp_path / "bad.obj").write_text("f 1 2 3")
    command = [*before.command.split()[1:], "--generate=25", "--jobs=1", "-o", str(folder)]
    assert run([*command, *map(str, own), str(tmp_path / "bad.obj")]) == 0
    assert "27 solved, 1 bad_input" in capsys.readouterr().out
    after = {entry.name: entry for entry in load_dataset(folder).index.products}
    assert all(after[entry.name] == entry for entry in before.products)
    assert after["jar"].product == after["copy"].product and after["jar"].family is None
    assert {entry.split for entry in after.values()} == {"train", "validation", "test"}
    assert run(["check", str(folder / "products/jar")]) == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "has version 2"),
        ({"format": "asap-plan"}, "not an asap-dataset file"),
        ({"products": [{"name": "../x", "family": None, "split": "test", "product": "", "labels": ""}]}, "'../x'"),
    ],
)
def test_a_wrong_index_is_refused(change, cause, root, tmp_path):
    index = json.loads((root / "tests/stored/dataset_v1/dataset.json").read_text())
    (tmp_path / "dataset.json").write_text(json.dumps(index | change))
    with pytest.raises(asap.InputError, match=cause):
        load_dataset(tmp_path)


def test_a_stored_data_set_opens_and_damage_is_named(root, tmp_path):
    stored = load_dataset(root / "tests/stored/dataset_v1")
    (entry,) = stored.entries("all")
    labels = stored.labels(entry)
    assert labels.can_go_on.shape == (3, 3) and labels.can_go_on.max(axis=1).all() and len(labels.is_robust) == 2
    (tmp_path / FILE).write_bytes((stored.folder_of(entry) / FILE).read_bytes()[:-99])
    with pytest.raises(asap.InputError, match="damaged"):
        read_labels(tmp_path / FILE)
