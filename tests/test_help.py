"""Finding one's way: `--help`, shell completion and `asap doctor`."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import typer
from formats.cad_samples import obj

from asap.cli import probes
from asap.cli.app import run
from asap.cli.typer_app import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_an_example_that_it_accepts(name, capsys):
    assert run([name, "--help"]) == 0
    examples = re.findall(r"Example: (.*?)\n\n", capsys.readouterr().out, re.DOTALL)
    assert examples
    for program, command, *arguments in map(shlex.split, examples):
        assert (program, command) == ("asap", name)
        COMMANDS[name].make_context(name, arguments)


@pytest.fixture
def home(tmp_path):
    """The environment of a user with `asap` on their PATH."""
    (tmp_path / "asap").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m asap "$@"\n')
    (tmp_path / "asap").chmod(0o755)
    return os.environ | {"HOME": str(tmp_path), "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}


@pytest.mark.skipif(shutil.which("bash") is None, reason="needs bash")
def test_bash_completes_commands_flags_and_values_once_that_is_installed(home):
    script = """
        asap --install-completion >/dev/null && source ~/.bashrc
        tab() {
            COMP_WORDS=(asap "$@") COMP_CWORD=$#
            $(complete -p asap | sed 's/.*-F \\([^ ]*\\).*/\\1/') asap
            echo "${COMPREPLY[@]}"
        }
        tab pla; tab plan a.step --rob; tab inspect a.step --units m; tab export out -f gi
    """
    result = subprocess.run(["bash", "-c", script], env=home, capture_output=True, text=True)
    assert (result.stdout.splitlines(), result.stderr) == (["placemat plan", "--robot", "mm m", "gif"], "")


def test_a_name_that_the_terminal_cannot_show_is_escaped(home, tmp_path):
    (tmp_path / "a.obj").write_bytes("o 螺丝\n".encode() + obj())
    command = ["asap", "inspect", tmp_path / "a.obj"]
    result = subprocess.run(command, env=home | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert (result.returncode, result.stdout.split()[0]) == (0, rb"\u87ba\u4e1d")


def test_doctor_finds_the_required_parts_and_says_how_to_get_a_missing_one(tmp_path, monkeypatch, capsys):
    (tmp_path / "open3d.py").write_text("raise OSError('libGL.so.1: cannot open shared object file')")
    (tmp_path / "imageio_ffmpeg.py").write_text("import os; os.kill(os.getpid(), 9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert run(["doctor", "--json"]) == 0
    parts = {part["name"]: part for part in json.loads(capsys.readouterr().out)["parts"]}
    assert all(part["works"] and part["remedy"] is None for part in parts.values() if part["required"])
    assert parts["cache"]["works"] and not parts["vision"]["works"] and not parts["video"]["works"]
    assert "libGL.so.1" in parts["vision"]["detail"] and "apt install libgl1" in parts["vision"]["remedy"]
    assert "crashed" in parts["video"]["detail"] and "[video]" in parts["video"]["remedy"]


def test_doctor_fails_if_a_required_part_is_broken(tmp_path, monkeypatch, capsys):
    (tmp_path / "cascadio.py").write_text("raise ImportError('wrong ELF class')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(probes, "PROBES", [probe for probe in probes.PROBES if probe.name == "step"])
    assert run(["doctor"]) == 1
    assert re.search(r"BROKEN +step .* wrong ELF class\n +-> pip install", capsys.readouterr().out)


def test_the_version_is_the_packages(root, capsys):
    assert run(["--version"]) == 0
    assert (
        f'version = "{capsys.readouterr().out.removeprefix("asap ").strip()}"' in (root / "pyproject.toml").read_text()
    )
