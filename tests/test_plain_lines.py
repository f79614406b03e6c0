"""A command line that is read without Typer has to mean the same."""

import subprocess
import sys

import typer
from hypothesis import given, settings
from hypothesis import strategies as st

from asap.cli.commands.plan import plan
from asap.cli.plain_lines import read_plainly
from asap.cli.typer_app import _for_typer

RECEIVED = []


def _recording():
    def record(**given):
        RECEIVED.append(given)

    record.__signature__ = plan.__signature__
    app = typer.Typer(add_completion=False)
    app.command()(_for_typer(record))
    return typer.main.get_command(app)


COMMAND = _recording()
FLAGS = [flag for each in COMMAND.params for flag in (*each.opts, *each.secondary_opts) if flag.startswith("-")]
VALUES = ["3", "0.5", "007", "1.", "1e3", "-2", "1_0", "mm", "a:b", "-z", "", "--", "-", ".", "a=b", "--robot"]
WORDS = st.one_of(
    st.tuples(st.sampled_from(FLAGS)),
    st.tuples(st.sampled_from(FLAGS), st.sampled_from(VALUES)),
    st.tuples(st.builds("{}={}".format, st.sampled_from(FLAGS), st.sampled_from(VALUES))),
)


def by_typer(words):
    COMMAND.main(words, standalone_mode=False)
    return RECEIVED.pop()


def test_an_ordinary_line_is_read_plainly():
    words = [
        "a.step",
        "-o",
        "out",
        "--hands",
        "3",
        "--units=cm",
        "--joint",
        "a:b",
        "--joint",
        "c:d",
        "--no-detect-joints",
        "--robot",
        "--up",
        "-z",
    ]
    assert read_plainly(plan, words) == by_typer(words)


@settings(max_examples=500)
@given(st.lists(WORDS, max_size=3).flatmap(lambda own: st.permutations([("a.step",), ("-o", "out"), *own])))
def test_whatever_is_read_plainly_is_read_as_typer_does(groups):
    words = [word for group in groups for word in group]
    if (plainly := read_plainly(plan, words)) is not None:
        assert {name: repr(value) for name, value in plainly.items()} == {
            name: repr(value) for name, value in by_typer(words).items()
        }


def test_a_small_plan_loads_no_library_that_it_does_not_need(root, tmp_path):
    script = "import sys; from asap.cli.app import run; print(run(sys.argv[1:]), *sys.modules)"
    command = [sys.executable, "-c", script, "plan", root / "examples/drawer.3mf", "-o", tmp_path]
    for _ in range(2):  # the first may have to compile
        words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1].split()
    assert words[0] == "0" and not {"numba", "scipy", "typer", "pydantic", "yaml"} & set(words)
