"""What `asap view` and `asap report` share."""

from pathlib import Path
from typing import Annotated

import typer

from asap.model.errors import InputError

Title = Annotated[str | None, typer.Option(metavar="TEXT", help="The product's name; the folder's by default.")]


def home_of(plan: Path) -> Path:
    """A plan may be given as its folder, or as the plan.json in it."""
    return plan.parent if plan.is_file() else plan


def require_html(output: Path) -> Path:
    """So that a slip of the hand cannot overwrite a plan or a CAD file."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {output}: its name must end in .html")
    return output
