"""`asap view`."""

from pathlib import Path
from typing import Annotated

import asap
from asap.cli.arguments import PlanFolder
from asap.cli.pages import Browser, Port, Title, require_html, serve, title_of
from asap.cli.parameters import Option
from asap.cli.progress import status_line


def view(
    folder: PlanFolder,
    port: Port = 0,
    browser: Browser = True,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Save the page instead of serving it.")
    ] = None,
    title: Title = None,
) -> int:
    """Play a plan in 3D in your browser, or see why there is none.

    Example: asap view out
    """
    from asap.formats.atomic import write_atomically
    from asap.report.server import PageServer

    output = output and require_html(output)
    plan = asap.load_plan(folder)
    with status_line() as show:
        show("preparing the page")
        from asap.report.viewer import viewer_page

        page = viewer_page(plan, title_of(plan, folder, title))
    if output is not None:
        write_atomically(output, page)
        print(f"Wrote {output}.")
        return 0
    serve(PageServer(page, port), browser)
    return 0
