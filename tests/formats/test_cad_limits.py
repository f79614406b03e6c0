"""The limits, at their real values. benchmarks/limits.py measures how soon they refuse."""

import os

import pytest
from formats.cad_samples import BOX, obj, write
from formats.oversized import QUICK, gltf_of, step_tree, threemf_tree

from asap.cli.app import run
from asap.core.errors import InputError
from asap.formats.cad import census, limits, read_assembly
from asap.formats.part_mesh import read_part


@pytest.mark.parametrize("name", QUICK)
def test_input_past_a_limit_is_one_line_and_exit_2(tmp_path, capsys, name):
    make, words = QUICK[name]
    assert run(["inspect", str(make(tmp_path)), "--json"]) == 2
    out, error = capsys.readouterr()
    (line,) = (line for line in error.splitlines() if not line.startswith("reading"))
    assert out == "" and line.partition("over the limit of ")[2].partition(" ")[2].startswith(words)


@pytest.mark.parametrize(
    "make",
    [
        step_tree(limits.NESTING.most, 1),
        threemf_tree(limits.NESTING.most, 1),
        gltf_of([*({"children": [k + 1]} for k in range(limits.NESTING.most)), {"mesh": 0}]),
    ],
    ids=["step", "3mf", "gltf"],
)
def test_nesting_at_the_limit_is_read(tmp_path, make):
    assert len(read_assembly(make(tmp_path)).parts) == 1


def test_census_counts_an_obj_as_the_parser_does():
    lines = b"f 1 2 3 4\r\n  f\t1/1 2/2 3/3 # 4 5\nvn 1 2 3\nfx 1 2 3\n\n"
    assert census.count_triangles(".obj", lines * 30_000) == 90_000


def test_a_plans_mesh_keeps_to_the_same_rules(tmp_path):
    os.mkfifo(tmp_path / "pipe.ply")
    with pytest.raises(InputError, match="not a regular file"):
        read_part("a", tmp_path / "pipe.ply")
    assert len(read_part("a", write(tmp_path / "two.obj", obj() + obj(BOX + 5, first_index=9))).faces) == 24
