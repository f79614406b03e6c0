import json
from dataclasses import fields

import jsonschema
import pytest
import yaml
from products import box, jar, leaning_pair, rings, seesaw, write_folder

import asap
from asap.formats.project_file import Project, project_schema, starter_text

HEAD = "format: asap-project\nversion: 1\ninput: cad\n"
CUBES = {name: box((10 * k, 0, 0), (10 * k + 10, 10, 10)) for k, name in enumerate(["no", "007", "pin_1", "pin_2"])}


@pytest.fixture
def project(tmp_path):
    def write(solids, text, encoding="utf-8"):
        write_folder(solids, tmp_path / "cad")
        (tmp_path / "product.yaml").write_bytes((HEAD + text).encode(encoding))
        return tmp_path / "product.yaml"

    return write


def order(path, **options):
    plan = asap.plan(path, asap.Options(**options))
    assert (plan.status, asap.check(plan)) == ("solved", [])
    return [name for step in plan.steps for name in step.moved]


@pytest.mark.parametrize("gravity", [True, False])
def test_before_orders_the_parts(project, gravity):
    built = order(project(CUBES, "before: [[007, 'pin_*'], ['pin_?', no], [pin_2, pin_1]]"), gravity=gravity)
    assert built == ["007", "pin_2", "pin_1", "no"]


def test_a_declared_group_makes_the_plan_solved(project):
    plan = asap.plan(project(rings(), "preassembled: [['*']]"), asap.Options(gravity=False))
    assert (plan.status, plan.preassembled) == ("solved", [["first", "second"]])


def test_ignored_parts_are_left_out_aloud(project):
    plan = asap.plan(project(CUBES, "ignore: ['pin*']"))
    assert sorted(plan.assembly.names) == ["007", "no"]
    assert any("pin_1, pin_2" in line for line in plan.assumptions)


def test_fixed_parts_go_first_and_need_no_hand(project):
    assert order(project(leaning_pair(), "fixed: [right]\nup: z"), hands=1) == ["right", "left"]


@pytest.mark.parametrize(
    ("text", "stable"),
    [
        ("", True),
        ("masses: {weight: 0.5}", False),
        ("densities: {'*': 2700, ballast: 100}", False),
        ("masses: {weight: 0.5}\nfixed: [pier]\njoints: [[pier, beam]]", True),
        ("up: x", False),
    ],
)
def test_masses_joints_and_up_reach_the_statics(project, text, stable):
    assert asap.stability(project(seesaw(), text)).stable is stable


def test_settings_are_stored_in_the_plan_and_flags_override_them(project, tmp_path):
    path = project(jar(), "units: cm\nfriction: 0,25\ndensity: 1e3\nmasses: {lid: 2}\r\n", "utf-16")
    asap.save_plan(asap.plan(path), tmp_path / "out")
    plan = asap.load_plan(tmp_path / "out")
    assert (plan.friction, plan.density, plan.masses) == (0.25, 1000, {"lid": 2})
    assert plan.assembly.size.max() == pytest.approx(0.6)
    overridden = asap.plan(path, asap.Options(friction=0.5, units="mm"))
    assert (overridden.friction, overridden.assembly.size.max()) == (0.5, pytest.approx(0.06))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frction: 0.3", "friction"),
        ("fixed: [pin1]", "pin_1"),
        ("friction: -1", "friction must be 0 or more"),
        ("masses: {no: 0}", "the mass of no"),
        ("before: [[no, 007], [007, pin_1], [pin_1, no]]", "circle: .*007 before pin_1"),
        ("fixed: [no]\nbefore: [[007, no]]", "007 cannot go before no: no is fixed"),
        ("preassembled: [['pin*']]\nbefore: [[pin_1, pin_2]]", "they arrive preassembled"),
        ("preassembled: [['pin*'], [no, pin_1]]", "pin_1 is in two"),
        ("ignore: [no]\nfixed: [no]", "which ignore leaves out"),
        ("ignore: ['*']", "leaves no part"),
        ("joints: [[no, 007]]\nloose: [[007, no]]", "both joints and loose"),
        ("up: z\nup: y", "twice"),
    ],
)
def test_mistakes_are_named(project, text, message):
    with pytest.raises(asap.InputError, match=f"product.yaml.*{message}"):
        asap.read_assembly(project(CUBES, text))


def test_the_starter_reads_as_it_is_and_shows_every_key(tmp_path):
    folder, path = write_folder(jar(), tmp_path / "my cad"), tmp_path / "jar.yaml"
    text = starter_text(folder, path, asap.read_assembly(folder), None)
    path.write_text(text)
    assert sorted(asap.read_assembly(path).names) == sorted(jar())
    settings = [
        line[1:] if (line[:1] == "#" and line[1:3] != "  ") or line[:4] == "#  -" else line for line in text.split("\n")
    ]
    full = yaml.safe_load("\n".join(line for line in settings if not line.startswith(" ") or line.startswith("  -")))
    assert set(full) == {field.name for field in fields(Project)}
    jsonschema.validate(full, json.loads(project_schema()))


def test_the_published_schema_is_current_and_refuses_unknown_keys(root):
    assert (root / "config/project.schema.json").read_text() == project_schema()
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(HEAD + "frction: 1"), json.loads(project_schema()))


def test_a_stored_project_of_version_1_opens_whole(root):
    assembly = asap.read_assembly(root / "tests/stored/project_v1.yaml")
    rules = assembly.rules
    assert assembly.names == ["base", "cheek_left", "cheek_right", "drum", "bridge"]
    assert (rules.up, rules.friction, rules.density, rules.fixed) == ("z", 0.4, 1240, ["base"])
    assert (rules.densities, rules.masses) == ({"cheek_left": 2700, "cheek_right": 2700}, {"drum": 0.2})
    assert rules.preassembled == [["cheek_left", "drum"]]
    assert (rules.joints, rules.loose) == ([(["base"], ["cheek_left", "cheek_right"])], [(["drum"], ["bridge"])])
    assert rules.before == [("cheek_right", "bridge")]
