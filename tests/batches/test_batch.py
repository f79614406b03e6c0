"""`asap batch` on this machine."""

import csv
import json
import shutil
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest
import trimesh
from batches.misbehaving import Job
from products import assemble, jar, leaning_pair, seesaw, write_folder

import asap
from asap.batch.bundles import bundle
from asap.batch.jobs import Item, Limits
from asap.batch.pools import LocalPool
from asap.batch.runner import folder_names, run_batch
from asap.cli.app import run
from asap.core.deadline import Deadline


def rows(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def test_a_batch_gives_the_plans_of_asap_plan_and_does_again_only_what_has_changed(tmp_path, capsys):
    inputs = [write_folder(make(), tmp_path / make.__name__) for make in (jar, seesaw, leaning_pair)]
    (tmp_path / "torn.stl").write_bytes(b"\0" * 90)
    out, flags = tmp_path / "out", ["--up", "z", "--hands", "1"]
    command = ["batch", *map(str, inputs), str(tmp_path / "torn.stl"), str(tmp_path / "absent.step"), "-o", str(out)]

    def planned(*more):
        capsys.readouterr()
        assert run([*command, *flags, "--jobs", "1", *more]) == 1
        return {line.split(":")[0] for line in capsys.readouterr().err.splitlines() if ": " in line} - {"absent"}

    assert planned() == {"jar", "seesaw", "leaning_pair", "torn"}
    table = rows(out)
    assert [row["status"] for row in table.values()] == ["solved", "solved", "no_plan", "bad_input", "bad_input"]
    assert table["torn"]["message"].startswith(str(tmp_path / "torn.stl")) and float(table["jar"]["peak_mb"]) > 10
    assert run(["plan", str(inputs[0]), "-o", str(tmp_path / "alone"), *flags]) == 0
    assert (out / "jar/plan.json").read_bytes() == (tmp_path / "alone/plan.json").read_bytes()

    assert planned() == set() and rows(out) == table
    (inputs[0] / "block.obj").unlink()
    (out / "seesaw/plan.json").unlink()
    assert planned() == {"jar", "seesaw"} and rows(out)["jar"]["parts"] == "2"
    assert "leaning_pair" in planned("--hands", "2") and rows(out)["leaning_pair"]["status"] == "solved"


def test_no_product_ends_the_batch(tmp_path):
    expected = {
        "raises": "crashed",
        "crashes": "crashed",
        "hangs": "timeout",
        "swells": "out_of_memory",
        "its_child_swells": "out_of_memory",
        "sound": "solved",
    }
    items = [Item(name, name, partial(Job, name)) for name in expected]
    records = {record.name: record for record, _ in run_batch(items, tmp_path, Limits(3, 500), LocalPool(2))}
    assert {name: record.status for name, record in records.items()} == expected
    assert "oops" in records["raises"].message and "signal 9" in records["crashes"].message


def test_a_batch_that_is_killed_leaves_no_process_and_goes_on(tmp_path):
    write_folder(seesaw(), tmp_path / "0")
    inputs = [str(shutil.copytree(tmp_path / "0", tmp_path / str(number))) for number in range(1, 21)]
    arguments = ["batch", *inputs, "-o", str(tmp_path / "out"), "--jobs", "1"]
    with subprocess.Popen([sys.executable, "-m", "asap", *arguments], stderr=subprocess.DEVNULL) as process:
        while not (tmp_path / "out/2/result.json").exists():
            assert process.poll() is None
            time.sleep(0.01)
        workers = psutil.Process(process.pid).children()
        process.kill()
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/*/result.json")}
    assert workers and 2 <= len(done) < 20
    assert run(arguments) == 0 and len(rows(tmp_path / "out")) == 20
    assert all(path.stat().st_mtime_ns == written for path, written in done.items())
    assert not any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers)


def test_a_bundle_is_read_like_its_files_after_they_have_gone(tmp_path):
    (home := tmp_path / "home").mkdir()
    write_folder(jar(), home / "jar")
    (home / "jar/notes.step").write_text("ignored, with a warning")
    meshes = {part.name: trimesh.Trimesh(part.vertices, part.faces) for part in assemble(jar()).parts}
    for name, content in trimesh.exchange.gltf.export_gltf(trimesh.Scene(meshes)).items():
        (home / name).write_bytes(content)
    project = f"format: asap-project\nversion: 1\ninput: {home / 'jar'}\nunits: cm\nignore: [lid]\nfixed: [cup]\n"
    (home / "jar.yaml").write_text(project)
    paths = [home / "jar", home / "model.gltf", home / "jar.yaml"]
    direct, bundles = [asap.read_assembly(path) for path in paths], [bundle(path) for path in paths]
    shutil.rmtree(home)
    for expected, packed in zip(direct, bundles):
        read = packed.read(None, Deadline())
        assert (read.names, read.warnings, read.rules) == (expected.names, expected.warnings, expected.rules)
        assert (read.size == expected.size).all()


def test_inputs_with_one_name_get_folders_of_their_own(tmp_path):
    paths = [tmp_path / name for name in ("a/Pump.step", "b/pump.step", "泵.step", "a/../泵.step", "...step")]
    names = folder_names(paths)
    assert len({name.casefold() for name in names.values()}) == len(names) == 4 and names[paths[2]] == "泵"
    assert names[paths[0]] == folder_names(paths[1::-1])[paths[0]]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--order", "gnm"], "did you mean 'gnn'"),
        (["--memory", "0"], "--memory must be more than 0"),
        (["--jobs", "0"], "--jobs must be 1 or more"),
        (["--cell", "absent.yaml"], "absent.yaml"),
        (["--ray", "6379"], "HOST:PORT"),
        (["-o", "."], "written into that input"),
    ],
)
def test_what_is_wrong_for_every_product_is_refused_at_once(flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_folder(jar(), tmp_path / "jar")
    assert run(["batch", "jar", "-o", "out", *flags]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.glob("*/*/result.json"))


def test_a_stored_result_still_counts_as_done(root):
    from asap.batch.runner import _still_good

    folder = next((root / "tests/stored/dataset_v1/products").glob("*/result.json")).parent
    fingerprint = json.loads((folder / "result.json").read_text())["fingerprint"]
    assert _still_good(folder, fingerprint, Limits()).status == "solved"
    assert _still_good(folder, "another", Limits()) is None
