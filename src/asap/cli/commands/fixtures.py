"""`asap fixtures`."""

import sys
from pathlib import Path
from typing import Annotated

from asap.cli.arguments import PlanFolder
from asap.cli.pages import robot_plan_and_output
from asap.cli.parameters import Option
from asap.cli.progress import status_line


def fixtures(
    folder: PlanFolder,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FOLDER", help="DIR/fixtures by default.")] = None,
) -> int:
    """Write trays for the waiting parts and a nest or a vice for the first part, as STL in millimetres.

    Example: asap fixtures out
    """
    from asap.formats.atomic import write_atomically
    from asap.formats.plan_file import file_stem
    from asap.geometry.scene import Scene
    from asap.model.plan import Fixture, listed
    from asap.report.exports.fixture_files import fixture_stl, places_csv, workholding_stl
    from asap.robot.arms import Arms
    from asap.robot.fixtures import with_fixtures
    from asap.robot.waiting import waiting_parts

    plan, output = robot_plan_and_output(folder, output, "fixtures")
    assert plan.cell is not None
    with status_line() as show:
        show("fitting fixtures between the motions")
        fitted = with_fixtures(plan, Arms(plan.cell, Scene(plan.assembly)), ["tray", "nest"]).fixtures
    files: dict[str, Fixture] = {}
    for fixture in fitted:
        number = next(k for k, step in enumerate(plan.steps, 1) if fixture.parts[0] in step.moved)
        name = f"{fixture.kind}-{number}-{file_stem(fixture.parts[0])}.stl"
        write_atomically(output / name, fixture_stl(files.setdefault(name, fixture)))
        print(f"{name}: {fixture.depth * 1e3:g} mm deep{', which the plan relies on' * (fixture in plan.fixtures)}")
    if (vice := workholding_stl(plan)) is not None:
        write_atomically(output / "vice.stl", vice)
        print("vice.stl: the shape of the closed vice and its nut pockets, about the middle of the table")
    write_atomically(output / "places.csv", places_csv(files))
    print(f"Wrote {len(files)} STL file{'s' * (len(files) != 1)} in {output}. places.csv says where to fix each.")
    trays = [fixture.parts for fixture in fitted if fixture.kind == "tray"]
    missing = [f"a tray for {group.names[0]}" for group in waiting_parts(plan) if group.names not in trays]
    if missing := missing + ["a nest"] * (len(trays) == len(fitted) and vice is None):
        print(f"Warning: the plan leaves no room for {listed(missing)}.", file=sys.stderr)
    return 0
