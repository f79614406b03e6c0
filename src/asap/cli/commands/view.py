"""`asap view`."""

import contextlib
import threading
from pathlib import Path
from typing import Annotated

import typer

import asap
from asap.cli.arguments import PlanFolder
from asap.cli.pages import Title, home_of, require_html
from asap.cli.progress import status_line


def view(
    folder: PlanFolder,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="On 127.0.0.1; 0 takes a free one.")] = 0,
    browser: Annotated[bool, typer.Option("--browser/--no-browser", help="Open the page.")] = True,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the page instead of serving it.")
    ] = None,
    title: Title = None,
) -> int:
    """Play a plan in 3D in your browser, or see why there is none.

    Example: asap view out
    """
    import webbrowser

    from asap.formats.atomic import write_atomically
    from asap.report.server import PageServer

    output = output and require_html(output)
    plan = asap.load_plan(folder)
    with status_line() as show:
        show("preparing the page")
        from asap.report.viewer import viewer_page

        page = viewer_page(plan, title or home_of(folder).resolve().name)
    if output is not None:
        write_atomically(output, page)
        print(f"Wrote {output}.")
        return 0
    with PageServer(page, port) as server, contextlib.suppress(KeyboardInterrupt):
        print(f"Open {server.url} (Ctrl-C stops the server)", flush=True)
        if browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        server.serve_forever()
    return 0
