"""`asap report`."""

from pathlib import Path
from typing import Annotated

import asap
from asap.cli.arguments import PlanFolder
from asap.cli.pages import Title, home_of, require_html, title_of
from asap.cli.parameters import Option
from asap.cli.progress import status_line


def report(
    folder: PlanFolder,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="DIR/report.html by default.")] = None,
    title: Title = None,
) -> int:
    """Write one HTML file with the parts, a picture of each step, and findings on the design.

    Example: asap report out
    """
    from asap.formats.atomic import write_atomically
    from asap.formats.plan_file import require_writable

    output = require_html(output or home_of(folder) / "report.html")
    plan = asap.load_plan(folder)
    require_writable(output.parent)
    with status_line() as show:
        show("drawing")
        from asap.report.document import report_page

        write_atomically(output, report_page(plan, title_of(plan, folder, title)))
    print(f"Wrote {output}.")
    return 0
