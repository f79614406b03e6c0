"""`--cache` saves work, and whatever has happened to its folder, it never changes a plan."""

import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from products import assemble, box, jar, ring_on_a_hook, write_folder

import asap
from asap.cli.app import run
from asap.formats import cache_folder
from asap.formats.cache_folder import FILE, FolderCache, opened_cache
from asap.paths.searches import _Run


@pytest.fixture
def written(monkeypatch):
    """How many results of each kind had to be worked out."""
    counts, write = Counter(), FolderCache.write

    def counted(self, key, result):
        counts[key()[0]] += 1
        write(self, key, result)

    monkeypatch.setattr(FolderCache, "write", counted)
    return counts


def outcome(solids, cache=None, **options):
    plan = asap.plan(assemble(solids), asap.Options(cache=cache, jobs=1, **options))
    return plan.status, plan.steps, plan.joints, plan.evaluations


def test_a_second_run_works_nothing_out_and_gives_the_same_plan(tmp_path, written):
    first = outcome(jar(), tmp_path)
    assert {"contacts", "sweep", "settle"} <= written.keys()
    written.clear()
    assert first == outcome(jar(), tmp_path) == outcome(jar()) and not written


def test_a_changed_part_is_worked_out_again_and_the_rest_is_not(tmp_path, written):
    outcome(jar(), tmp_path)
    before = written.pop("contacts")
    changed = jar() | {"block": box((-9, -8, 4), (8, 8, 19))}
    assert outcome(changed, tmp_path) == outcome(changed)
    assert 0 < written["contacts"] < before


def test_a_part_that_now_locks_the_product_is_not_missed(tmp_path, brief_climb):
    solids = {"cup": jar()["cup"], "block": jar()["block"]}
    assert outcome(solids, tmp_path, gravity=False)[0] == "solved"
    solids["cup"] += box((-30, -30, 21), (30, 30, 24))
    assert outcome(solids, tmp_path, gravity=False)[0] != "solved"


def test_other_friction_is_not_answered_from_the_cache(tmp_path):
    ramp = box((0, 0, 0), (80, 40, 60)).trim_by_plane((0.3, 0, -1), -20)
    solids = {"ramp": ramp, "block": box((30, 10, 0), (50, 30, 45)) - ramp}
    grippy, slippery = (outcome(solids, tmp_path, up="z", friction=friction) for friction in (0.5, 0.1))
    assert grippy != slippery == outcome(solids, up="z", friction=0.1)


def test_a_hard_path_is_not_searched_for_twice(tmp_path, monkeypatch):
    first = outcome(ring_on_a_hook(), tmp_path, gravity=False)
    monkeypatch.setattr(_Run, "advance", lambda self: pytest.fail("searched again"))
    assert first[0] == "solved" and outcome(ring_on_a_hook(), tmp_path, gravity=False) == first


def test_another_version_of_the_code_reads_nothing(tmp_path, written, monkeypatch):
    outcome(jar(), tmp_path)
    before = written.pop("contacts")
    monkeypatch.setattr(cache_folder, "_edition", lambda: b"later")
    outcome(jar(), tmp_path)
    assert written["contacts"] == before


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def flip_bytes(path):
    content = np.frombuffer(path.read_bytes(), np.uint8).copy()
    content[np.random.default_rng(0).integers(4096, len(content), 200)] ^= 0x55
    path.write_bytes(content.tobytes())


DAMAGES = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:9000]),
    "no database": lambda path: path.write_text("hello" * 999),
    "flipped bytes": flip_bytes,
    "swapped entries": lambda path: execute(path, "UPDATE entries SET value = (SELECT max(value) FROM entries)"),
    "other columns": lambda path: execute(path, "ALTER TABLE entries DROP COLUMN size"),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_changes_nothing_and_mends_itself(damage, tmp_path, written):
    first = outcome(jar(), tmp_path)
    DAMAGES[damage](tmp_path / FILE)
    assert outcome(jar(), tmp_path) == outcome(jar(), tmp_path) == first
    written.clear()
    assert outcome(jar(), tmp_path) == first and not written


def test_a_cache_that_another_run_has_locked_is_done_without_and_kept(tmp_path, written, monkeypatch):
    monkeypatch.setattr(cache_folder, "_WAIT", 0.01)
    first = outcome(jar(), tmp_path)
    with closing(sqlite3.connect(tmp_path / FILE)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert outcome(jar(), tmp_path) == first
    written.clear()
    assert outcome(jar(), tmp_path) == first and not written


WRITER = """
import sys, numpy as np
from asap.formats.cache_folder import opened_cache
for turn in range(20):
    with opened_cache(sys.argv[1]) as cache:
        for name in (f"{sys.argv[2]}{turn}", f"both{turn}"):
            assert (cache.recall(lambda: [name], lambda: [np.full(999, turn)])[0] == turn).all()
"""


def test_two_runs_share_a_cache(tmp_path):
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, tmp_path, name]) for name in "ab"]
    assert [writer.wait() for writer in writers] == [0, 0]
    with opened_cache(tmp_path) as cache:
        assert all(cache.read(lambda: [f"{name}{turn}"])[0][0] == turn for name in "ab" for turn in range(20))  # noqa: B023


def test_a_full_cache_drops_what_was_used_longest_ago(tmp_path):
    for turn in range(40):
        with opened_cache(tmp_path, most_bytes=100_000) as cache:
            cache.recall(lambda: ["always"], lambda turn=turn: [np.array(turn)])
            cache.write(lambda turn=turn: [turn], [np.zeros(1000)])
    assert (tmp_path / FILE).stat().st_size < 160_000
    with opened_cache(tmp_path) as cache:
        assert cache.read(lambda: ["always"])[0] == 0
        assert cache.read(lambda: [0]) is None and cache.read(lambda: [39]) is not None


def test_it_is_off_unless_a_folder_is_named(tmp_path, written, capsys):
    command = ["plan", str(write_folder(jar(), tmp_path / "jar")), "--units=mm", "-o", str(tmp_path / "out")]
    assert run(command) == 0 and not written
    assert run([*command, "--cache", str(tmp_path / "new" / "cache")]) == 0 and written
    assert run([*command, "--cache", str(tmp_path / "out" / "plan.json")]) == 2
    assert "as a cache" in capsys.readouterr().err
