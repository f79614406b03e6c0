"""What the commands that make files from a plan share."""

import contextlib
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from asap.cli.parameters import Option
from asap.core.errors import InputError

if TYPE_CHECKING:
    from asap.model.plan import Plan
    from asap.report.server import PageServer

Title = Annotated[str | None, Option(metavar="TEXT", help="The product's name; the project's, or else the folder's.")]
Port = Annotated[int, Option(metavar="N", min=0, max=65535, help="On 127.0.0.1; 0 takes a free one.")]
Browser = Annotated[bool, Option("--browser/--no-browser", help="Open the page.")]


def home_of(plan: Path) -> Path:
    """A plan may be given as its folder, or as the plan.json in it."""
    return plan.parent if plan.is_file() else plan


def title_of(plan: "Plan", folder: Path, given: str | None) -> str:
    return given or plan.guidance.title or home_of(folder).resolve().name


def serve(server: "PageServer", browser: bool) -> None:
    """Until Ctrl-C."""
    import webbrowser

    with server, contextlib.suppress(KeyboardInterrupt):
        print(f"Open {server.url} (Ctrl-C stops the server)", flush=True)
        if browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        server.serve_forever()


def robot_plan_and_output(folder: Path, output: Path | None, subfolder: str) -> "tuple[Plan, Path]":
    """A plan with arm motion, and a folder that can be written: by default, one beside the plan."""
    from asap.execution.executor import require_robot_plan
    from asap.formats.plan_file import load_plan, require_writable

    plan, output = load_plan(folder), output or home_of(folder) / subfolder
    require_robot_plan(plan)
    require_writable(output)
    return plan, output


def require_html(output: Path) -> Path:
    """So that a slip of the hand cannot overwrite a plan or a CAD file."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {output}: its name must end in .html")
    return output
