"""`asap placemat`."""

import sys
from pathlib import Path
from typing import Annotated

from asap.cli.arguments import PlanFolder
from asap.cli.pages import Title, home_of, robot_plan_and_output
from asap.cli.parameters import Option
from asap.cli.progress import status_line
from asap.core.errors import unknown_name


def placemat(
    folder: PlanFolder,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FOLDER", help="DIR/placemat by default.")] = None,
    thickness: Annotated[float, Option(metavar="MM", help="Of the sheet; 0 for a mat without holes.")] = 3.0,
    kerf: Annotated[float, Option(metavar="MM", help="The width that the laser burns away.")] = 0.15,
    gap: Annotated[float, Option(metavar="MM", help="Between a part and its hole, on each side.")] = 0.1,
    paper: Annotated[str, Option(metavar="a4|a3|letter", help="The PDF's pages.")] = "a4",
    title: Title = None,
) -> int:
    """Draw the sheet that puts each loose part where the arm expects it: SVG, DXF and PDF.

    Example: asap placemat out --thickness 3 --kerf 0.2
    """
    from asap.formats.atomic import write_atomically
    from asap.formats.points_file import blank_points, is_blank
    from asap.model.plan import listed
    from asap.report.placemat.laser_files import dxf, svg
    from asap.report.placemat.layout import Cutting, Placemat
    from asap.report.placemat.tiled_pdf import PAPERS, is_printable, tiled_pdf

    if paper.lower() not in PAPERS:
        raise unknown_name("paper", paper, PAPERS)
    plan, output = robot_plan_and_output(folder, output, "placemat")
    assert plan.cell is not None
    with status_line() as show:
        show("drawing")
        mat = Placemat(plan, Cutting(thickness, kerf, gap), title or home_of(folder).resolve().name)
        sheet, (pdf, pages) = mat.for_laser(), tiled_pdf(mat.for_paper(), paper.lower())
    for suffix, content in (("svg", svg(sheet)), ("dxf", dxf(sheet)), ("pdf", pdf)):
        write_atomically(output / f"placemat.{suffix}", content)
    print(f"Wrote placemat.svg, .dxf and .pdf ({pages} pages) in {output}: {sheet.width:g} x {sheet.height:g} mm.")
    points = output / "points.yaml"
    if points.exists() and not is_blank(points):
        print(f"Kept {points}, which is filled in. Its points hold only if this sheet lies just as that one did.")
    else:
        write_atomically(points, blank_points(plan.cell, thickness / 1e3).encode())
        print(f"Fix it to the bench, fill in {points}, and give that to `asap calibrate`.")
    if mat.loose:
        _warn(f"the room for the fingers lets {listed(mat.loose)} slide; use a thinner sheet, or vision")
    if not all(is_printable(label.text) for label in sheet.labels):
        _warn("the PDF shows letters outside Western European as ?; go by the step numbers, or print the SVG")
    return 0


def _warn(text: str) -> None:
    print(f"Warning: {text}.", file=sys.stderr)
