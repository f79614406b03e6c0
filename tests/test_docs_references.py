"""What the docs name exists, and the reference pages leave nothing out."""

import re
import runpy
from dataclasses import fields

import pytest
import typer
from manual import PAGES, ROOT, anchors_of, spans_of, text_of

from asap.cli.typer_app import app
from asap.formats.project_file import Project
from asap.model import cell, hardware, plan, tooling

PROGRAM = typer.main.get_command(app)


def flags_of(command):
    """Of a pair such as --browser and --no-browser, the second."""
    return {flag for each in command.params for flag in each.secondary_opts or each.opts if flag.startswith("-")}


def words_in(*pages):
    return {word for page in pages for span in spans_of(page) for word in re.findall(r"[\w-]+", span)}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists() and (not anchor or anchor in anchors_of(target)), f"{file}#{anchor}"


@pytest.mark.parametrize("page", PAGES)
def test_named_source_files_exist(page):
    folders = {path.name: path.parent for parent in (ROOT / "src/asap", ROOT) for path in parent.iterdir()}
    for folder, rest in re.findall(r"(?<![\w/.$])(\w+)/([\w/]+\.(?:py|3mf|step|urdf|yaml|md))", text_of(page)):
        assert folder in ("out", "DIR") or (folders[folder] / folder / rest).exists(), f"{folder}/{rest}"


@pytest.mark.parametrize("page", PAGES)
def test_commands_in_the_text_have_the_flags_that_it_gives_them(page):
    for _, name, *words in (span.split() for span in spans_of(page) if span.startswith("asap ")):
        command, words = (PROGRAM, [name]) if name.startswith("-") else (PROGRAM.commands[name], words)
        assert {word for word in words if word.startswith("--")} <= flags_of(command) | {"--help"}


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*\]\(docs/([\w-]+)\.md\)", text_of("README"), re.MULTILINE)
    assert {"README", *listed} == set(PAGES)


def test_every_command_and_flag_is_in_the_manual():
    assert set(PROGRAM.commands) <= words_in("commands")
    assert flags_of(PROGRAM.commands["plan"]) - {"--output"} <= words_in("commands")
    flags = {flag for command in PROGRAM.commands.values() for flag in flags_of(command)}
    assert flags - {"--output", "--format"} <= words_in(*PAGES)  # those two go by -o and -f


SECTIONS = (cell.ArmSettings, cell.SecondArm, cell.GripperSettings, cell.TableSettings, cell.PickupSettings)


@pytest.mark.parametrize(
    ("page", "records"),
    [
        ("cell-file", [cell.CellSettings, *SECTIONS, cell.Calibration, cell.GripperCounts, hardware.HardwareSettings]),
        ("tools", [tooling.Tooling, tooling.Changer, tooling.Screwdriver, tooling.Cup]),
        ("project-file", [Project]),
        ("plan-format", [plan.Plan, plan.Step, plan.ArmStep, plan.Motion, plan.Failure, plan.Reason]),
    ],
)
def test_every_key_is_on_its_formats_page(page, records):
    assert {each.name for record in records for each in fields(record)} - {"assembly", "ran_out_of_time"} <= words_in(
        page
    )


def test_the_api_page_says_what_the_docstrings_say():
    generator = runpy.run_path(str(ROOT / "docs/make_api.py"))
    assert text_of("python-api") == generator["page"](), "run `python docs/make_api.py`"


def test_every_ros_interface_is_on_its_page():
    assert {path.stem for path in ROOT.glob("src/asap_interfaces/*/*.[ams]*")} <= words_in("ros-interfaces")
