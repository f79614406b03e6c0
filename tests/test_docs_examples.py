"""The docs' commands and examples, run page by page as a reader would.

A `yaml` block is saved as the project file of its `input`. A `text` block is what the commands before it print, with
... for any text.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer
import yaml
from depth_camera import AREA, cloud, open3d_or_skip
from formats.step_writer import StepWriter
from manual import PAGES, ROOT, blocks_of
from products import assemble, box, jar, write_folder

import asap
from asap.cli.app import run
from asap.cli.typer_app import app
from asap.core.transforms import from_pose
from asap.model.touches import reference_marks

COMMANDS = typer.main.get_command(app).commands
# These install, test or time asap, or need ROS. tests/batches starts Ray, where it cannot reach a network.
OTHER_PROGRAMS = {"pip", "make", "python", "python3", "source", "export", "rosdep", "ros2", "docker", "ray"}
OTHER_PROGRAMS |= {"colcon", ".venv-jazzy/bin/pip"}
NEEDS_MORE_THAN_A_TEST_HAS = re.compile(r"--robot-ip|--ray|^asap (view|edit)")
EXTRAS = {"--emulate": "xarm", "gnn": "torch", "mp4": "imageio_ffmpeg"}
# Smaller jobs of the same kind: a film or a build of the gearbox takes minutes.
# The tutorial runs as it is written.
QUICKER = {
    r"^asap (simulate|run|export) out": r"asap \1 block",
    r" --gui": "",
    r"dropped@20": "dropped@10",
    r"^asap export .*": r"\g<0> --seconds 0.5",
    r"examples/\*.3mf --generate 500": "examples/drawer.3mf --generate 12 --most-parts 4",
    r"^asap train .*": r"\g<0> --epochs 1",
}
FAILS = re.compile(r"--fault")


@pytest.fixture(scope="module")
def block_plan():
    return asap.plan(assemble({"block": box((0, 0, 0), (30, 20, 20))}), asap.Options(robot=True))


@pytest.fixture
def desk(page, tmp_path, monkeypatch, block_plan, brief_climb):
    """A checkout's files, and what the pages take a reader to have."""
    monkeypatch.chdir(tmp_path)
    for name in ("examples", "config", "urdf"):
        shutil.copytree(ROOT / name, name)
    for name in ("jar", "gearbox"):
        write_folder(jar(), tmp_path / name)
    for name in ("out", "block"):
        asap.save_plan(block_plan, name)
    step = StepWriter()
    step.place(step.product("block", [step.box((30, 20, 20))]))
    Path("gearbox.step").write_text(step.text())
    if page in ("project-file", "fasteners"):  # they name the example's parts
        shutil.copy("examples/gearbox.step", ".")


def photograph_the_bench(plan, path):
    points = cloud([(plan.assembly.parts[0], from_pose(plan.steps[0].arm.pickup))], half=0.35)
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n"
    header += "".join(f"property double {axis}\n" for axis in "xyz") + "end_header\n"
    Path(path).write_bytes(header.encode() + np.asarray(points, "<f8").tobytes())


def touch_the_placemat(path):
    middle = np.add(AREA.middle, (0.003, -0.002, 0))  # as near as one lays it by hand
    marks = {name: (middle + np.append(place, 0)).tolist() for name, place in reference_marks(AREA).items()}
    points = {"format": "asap-points", "version": 1, "units": "m", "thickness": 0, "placemat": marks}
    assert Path(path).exists()
    Path(path).write_text(json.dumps(points))


def need_extras(text):
    if "asap.vision" in text:
        open3d_or_skip()
    for word, module in EXTRAS.items():
        if word in text:
            pytest.importorskip(module)


def run_line(line, quicker):
    program, *arguments = shlex.split(line, comments=True)
    if program == "cp":
        shutil.copy(*arguments)
    if program != "asap":
        assert program in {"cp", *OTHER_PROGRAMS}
        return
    COMMANDS[arguments[0]].make_context(arguments[0], arguments[1:])
    if NEEDS_MORE_THAN_A_TEST_HAS.search(line):
        return
    need_extras(line)
    line = " ".join([program, *arguments])
    for pattern, replacement in quicker.items():
        line = re.sub(pattern, replacement, line)
    if arguments[0] == "calibrate":
        touch_the_placemat(arguments[1])
    words = []
    for word in line.split()[1:]:
        words += sorted(map(str, Path().glob(word))) if "*" in word else [word]
    assert run(words) == (1 if FAILS.search(line) else 0), line


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)])
def test_the_page_works_as_it_says(page, desk, capsys):
    names = {}  # a page's Python blocks are one program
    for language, text in blocks_of(page):
        if language == "sh":
            capsys.readouterr()
            for line in filter(None, text.splitlines()):
                run_line(line, {} if page == "tutorial" else QUICKER)
        elif language == "python":
            need_extras(text)
            if "bench.ply" in text:
                photograph_the_bench(asap.load_plan("out"), "bench.ply")
            capsys.readouterr()
            exec(text, names)
        elif language == "yaml":
            project = Path(Path(yaml.safe_load(text)["input"]).stem + ".asap.yaml")
            project.write_text(text)
            assert asap.read_assembly(project).parts
        elif language == "text":
            pattern, printed = ".*".join(map(re.escape, text.split("..."))), capsys.readouterr().out
            assert re.fullmatch(pattern, printed, re.DOTALL), printed
        else:
            assert language in ("console", "mermaid"), "name the language; `console` is for what is only shown"
