"""`asap edit`."""

import sys
from pathlib import Path
from typing import Annotated

from asap.cli.arguments import PlanFolder
from asap.cli.pages import Browser, Port, home_of, serve
from asap.cli.parameters import Option
from asap.cli.progress import status_line


def edit(
    folder: PlanFolder,
    project: Annotated[
        Path | None, Option(metavar="FILE", help="The project file for the edits; the plan's own by default.")
    ] = None,
    port: Port = 0,
    browser: Browser = True,
) -> int:
    """Change a plan in your browser, and add notes, torques and photos. Each change is verified.

    Example: asap edit out
    """
    from asap.report.editor.files import EditedFiles

    files = EditedFiles(home_of(folder), project)
    try:
        with status_line() as show:
            show("checking")
            from asap.report.editor.editing import Editing
            from asap.report.editor.server import EditorServer

            editing = Editing(files)
        serve(EditorServer(editing, port), browser)
    finally:
        files.drop_unsaved_photos()
    if not editing.is_saved and editing.earlier:
        print("The last changes were not saved.", file=sys.stderr)
    return 0
