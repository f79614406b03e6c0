from dataclasses import replace

import numpy as np
import pytest
import trimesh
from products import assemble, overhang, pointed_pin

import asap
from asap.cli.app import run
from asap.formats.cell_file import share_folder
from asap.geometry.pockets import narrowed
from asap.model.plan import Fixture
from asap.report.text import describe_plan


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    path = tmp_path_factory.mktemp("cell") / "cell.yaml"
    path.write_text((share_folder() / "config" / "cell.yaml").read_text() + "fixtures: [tray, nest]\n")
    return path


def tasks(plan):
    return [task.action for step in plan.steps for task in step.operator]


@pytest.mark.parametrize(("product", "task", "kind"), [(overhang, "hold", "nest"), (pointed_pin, "place", "tray")])
def test_a_fixture_spares_the_operator(cell, tmp_path, product, task, kind):
    plain, plan = (asap.plan(assemble(product()), asap.Options(robot=True, up="z", cell=c)) for c in (None, cell))
    assert set(tasks(plain)) == {task} and not tasks(plan), describe_plan(plain) + describe_plan(plan)
    asap.save_plan(plan, tmp_path)
    plan = asap.load_plan(tmp_path)
    assert asap.check(plan) == [] and asap.simulate(plan).message == "built"
    without = replace(plan, fixtures=[fixture for fixture in plan.fixtures if fixture.kind != kind])
    assert asap.check(without)
    assert not asap.simulate(without).success
    moved = [replace(each, pocket=[(x + 0.002, y) for x, y in each.pocket]) for each in plan.fixtures]
    assert any("does not fit round it" in fault for fault in asap.check(replace(plan, fixtures=moved)))


def test_the_files_are_closed_and_fit_their_parts(robot_plan, tmp_path, capsys):
    asap.save_plan(robot_plan, tmp_path)
    assert run(["fixtures", str(tmp_path)]) == 0
    files = sorted((tmp_path / "fixtures").glob("*.stl"))
    assert {"nest-1-cup.stl", "tray-1-cup.stl"} <= {path.name for path in files}
    for mesh in map(trimesh.load, files):
        assert mesh.is_volume and mesh.bounds[0, 2] == 0
    cup, nest = robot_plan.assembly.parts[robot_plan.assembly.index("cup")], trimesh.load(files[0])
    assert np.abs(nest.vertices[:, :2]).max(axis=1).min() <= np.ptp(cup.vertices[:, 0]) / 2 * 1e3 + 0.11
    assert nest.extents[0] == pytest.approx(np.ptp(cup.vertices[:, 0]) * 1e3 + 20.2, abs=0.3)
    assert "nest-1-cup.stl" in (tmp_path / "fixtures" / "places.csv").read_text() + capsys.readouterr().err


def test_a_narrowed_pocket_has_each_side_moved_in_by_as_much():
    triangle = Fixture(kind="nest", parts=[], pose=[0, 0, 0, 0, 0, 0, 1], pocket=[(0, 0), (4, 0), (0, 3)], depth=1)
    smaller = narrowed(triangle, 0.25)  # its incircle has radius 1, about (1, 1)
    assert np.array(smaller.pocket) == pytest.approx(1 + 0.75 * (np.array(triangle.pocket) - 1))
    assert replace(smaller, pocket=triangle.pocket) == triangle
