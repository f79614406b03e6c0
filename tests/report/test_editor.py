"""`asap edit`: its changes, its files, its server, and the whole job in a browser."""

import base64
import http.client
import io
import json
import shutil
import threading

import openpyxl
import pypdfium2
import pytest
from bracket import ORDER, write_project
from PIL import Image
from products import box, write_folder
from report.browsers import chromium
from report.plans import HOSTILE

import asap
from asap.cli.app import run
from asap.formats.plan_folder import digest
from asap.planning.rework.orders import first_moved
from asap.report.editor.changes import Change
from asap.report.editor.editing import Editing
from asap.report.editor.files import EditedFiles
from asap.report.editor.server import EditorServer

TYPED = f"# Ask Ann before changing this.\norder: {ORDER}  # as on the drawing\n"


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planned")
    assert run(["plan", str(write_project(folder, TYPED)), "-o", str(folder / "out")]) == 0
    return folder


@pytest.fixture
def desk(planned, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(planned, tmp_path / "desk"))
    return tmp_path / "desk"


@pytest.fixture
def editing(desk):
    return Editing(EditedFiles(desk / "out"))


@pytest.fixture
def server(editing):
    with EditorServer(editing, 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        yield server
        server.shutdown()


def make(editing, kind, *parts, **fields):
    plan = editing.draft.plan
    steps = [next(k for k, step in enumerate(plan.steps) if part in step.moved) for part in parts]
    answer = editing.make(Change(kind=kind, order=digest(plan), steps=steps, **fields))
    assert answer.refusal is None, answer.headline
    assert asap.check(editing.draft.plan) == []
    return editing.draft.plan


def outline_of(plan):
    return [(sorted(step.onto), sorted(step.moved)) for step in plan.steps]


def picture():
    content = io.BytesIO()
    Image.new("RGB", (2400, 600), "red").save(content, "PNG")
    return content.getvalue()


@pytest.mark.parametrize(("kind", "steps"), [("group", 4), ("bought", 2)])
def test_joining_steps_is_repeated_by_the_command_line(tmp_path, kind, steps):
    tower = {name: box((0, 0, 10 * k), (60 - 10 * k, 40, 10 * k + 10)) for k, name in enumerate("abc")}
    assert run(["plan", str(write_folder(tower, tmp_path / "cad")), "-o", str(tmp_path / "out"), "--up", "z"]) == 0
    editing = Editing(EditedFiles(tmp_path / "out"))
    plan = make(editing, kind, "b", "c")
    assert (len(plan.steps), outline_of(plan)[-1]) == (steps, (["a"], ["b", "c"]))
    make(editing, "save")
    assert outline_of(asap.plan(tmp_path / "out/project.asap.yaml")) == outline_of(plan)
    if kind == "group":
        assert outline_of(make(editing, "ungroup", "b")) == outline_of(editing.files.plan)


def test_a_pose_is_chosen_for_one_step_and_undone(editing):
    before = editing.draft.plan
    plan = make(editing, "pose", "base", value="-z")
    assert plan.steps[0].pose != before.steps[0].pose and plan.steps[1:] == before.steps[1:]
    assert make(editing, "undo") == before and make(editing, "redo") == plan
    with pytest.raises(asap.InputError, match="nothing to redo"):
        make(editing, "redo")


def test_names_photos_and_cameras_are_saved_and_unsaved_photos_are_dropped(editing, desk):
    make(editing, "set", "screw_1", key="torques", value="2,5 Nm", alike=True)
    make(editing, "set", "gear", key="names", value="Pinion")
    make(editing, "set", "gear", key="photos", value=base64.b64encode(picture()).decode())
    plan = make(editing, "camera", "gear", eye=(0, 1, 1))
    make(editing, "save")
    assert plan.guidance.torques == {"screw_1": 2.5, "screw_2": 2.5}
    assert asap.plan("bracket.yaml").guidance == asap.load_plan("out").guidance == plan.guidance
    editing.files.add_photo(base64.b64decode(plan.guidance.photos["gear"])[:-2] + b"\xff\xd9")
    editing.files.drop_unsaved_photos()
    assert [Image.open(path).size for path in (desk / "out/photos").iterdir()] == [(1200, 300)]


@pytest.mark.parametrize(
    ("key", "value"), [("torques", "tight"), ("torques", "0"), ("torques", "1,000"), ("photos", "AAAA")]
)
def test_a_bad_value_changes_nothing(editing, key, value):
    before = editing.draft
    with pytest.raises(asap.InputError):
        make(editing, "set", "screw_1", key=key, value=value)
    assert editing.draft is before


def test_a_file_that_was_changed_meanwhile_is_not_overwritten(editing, desk):
    make(editing, "move", "peg", to=1)
    with (desk / "bracket.yaml").open("a") as file:
        file.write("friction: 0.4\n")
    with pytest.raises(asap.InputError, match="nothing was saved"):
        make(editing, "save")
    assert first_moved(asap.load_plan("out")) == ORDER and (desk / "bracket.yaml").read_text().endswith("0.4\n")


def test_a_plan_of_an_earlier_release_gets_a_project_file_of_its_own(root, tmp_path):
    folder = shutil.copytree(root / "tests/stored/plan_v1", tmp_path / "old")
    editing = Editing(EditedFiles(folder))
    name = editing.draft.plan.steps[0].moved[0]
    make(editing, "set", name, key="notes", value="Deburr it.")
    make(editing, "save")
    assert asap.read_assembly(folder / "project.asap.yaml").rules.guidance.notes == {name: "Deburr it."}


def test_the_server_needs_its_token_and_its_own_origin(server, editing):
    host = f"127.0.0.1:{server.server_port}"
    own = {"Origin": f"http://{host}", "X-Token": server.token}
    note = json.dumps({"kind": "about", "key": "revision", "value": "C"})

    def ask(method, path, body=None, **headers):
        connection = http.client.HTTPConnection(host)
        connection.request(method, path, body, {name: value for name, value in headers.items() if value})
        with connection.getresponse() as response:
            return response.status, response.read()

    assert server.socket.getsockname()[0] == "127.0.0.1"
    assert [ask("GET", path)[0] for path in ("/", "/?token=x", f"/?token={server.token}", "/plan.json")] == [
        403,
        403,
        200,
        404,
    ]
    elsewhere = {"Host": "elsewhere.invalid", "Origin": "http://elsewhere.invalid"}
    for wrong in ({"X-Token": ""}, {"X-Token": "x"}, {"Origin": ""}, {"Origin": elsewhere["Origin"]}, elsewhere):
        assert ask("POST", "/edit", note, **own | wrong)[0] == 403
    for body in ("{", "[]", '{"kind": "delete"}', '{"kind": "move", "steps": [99]}'):
        assert json.loads(ask("POST", "/edit", body, **own)[1])["refused"]
    assert editing.earlier == []
    assert ask("POST", "/edit", note, **own)[0] == 200 and editing.draft.plan.guidance.revision == "C"


def test_the_whole_job_in_a_browser(server, desk):
    def answer():
        page.evaluate("sending")
        return page.inner_text("#message")

    def row(name):
        return page.locator(f'#steps li[data-names="{name}"]')

    def enter(selector, text):
        page.fill(selector, text)
        page.locator(selector).blur()
        assert answer().startswith("Verified")

    before, faults = set(desk.rglob("*")), []
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(server.url)
        row("peg").drag_to(row("gear"), target_position={"x": 60, "y": 3})
        assert "Step 2 (was 7), peg: has another place in the order" in answer()
        row("gear").click()
        page.click("#later")
        assert answer().startswith("Refused: gear would be blocked by lid.")
        assert page.evaluate(
            "visibleParts().filter((item) => item.role === 'blocking').map((item) => item.body.label)"
        ) == ["lid"]
        row("screw_1").click()
        enter("[data-key=notes]", HOSTILE)
        page.check("#alike")
        enter("[data-key=torques]", "9")
        page.click("#undo")
        assert answer().startswith("Undone") and "N m" not in row("screw_2").inner_text()
        enter("[data-key=torques]", "6")
        enter("[data-about=revision]", "B")
        page.click("#save")
        assert answer().startswith("Saved") and page.inner_text("#saved") == "Saved"
        assert HOSTILE in row("screw_1").inner_text() and page.evaluate("window.spoiled") is None
    assert faults == [] and set(desk.rglob("*")) == before
    assert all(
        comment in (desk / "bracket.yaml").read_text("utf-8") for comment in ("# Ask Ann", "# as on the drawing")
    )

    assert run(["plan", "bracket.yaml", "-o", "again"]) == run(["check", "out"]) == 0
    saved, again = asap.load_plan("out"), asap.load_plan("again")
    assert first_moved(again) == ["base", "peg", *ORDER[1:6]] == first_moved(saved) and again.guidance == saved.guidance
    assert run(["export", "again", "-o", "a.pdf"]) == run(["export", "again", "-o", "a.xlsx"]) == 0
    text = " ".join(" ".join(sheet.get_textpage().get_text_range().split()) for sheet in pypdfium2.PdfDocument("a.pdf"))
    assert "Fit 2 \u00d7 M5\u00d710 socket screws from above, through lid into base. 4 mm hex key, 6 N m." in text
    steps = list(openpyxl.load_workbook("a.xlsx")["Steps"].values)
    assert (steps[5][1], steps[5][5], steps[5][7]) == ("screw_1", 6, HOSTILE)
