"""`asap init`."""

from pathlib import Path
from typing import Annotated

import asap
from asap.cli.arguments import Input, Units
from asap.cli.parameters import Option
from asap.cli.progress import status_line
from asap.core.errors import InputError


def init(
    source: Input,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="NAME.asap.yaml in this folder by default.")
    ] = None,
    units: Units = None,
) -> int:
    """Write a commented project file, to say what the CAD leaves out.

    Example: asap init gearbox.step
    """
    from asap.formats.atomic import write_atomically
    from asap.formats.project_file import SUFFIXES, starter_text

    output = output or Path(f"{source.resolve().stem}.asap.yaml")
    if source.suffix.lower() in SUFFIXES:
        raise InputError(f"{source} is a project file already; give the CAD")
    if output.suffix.lower() not in SUFFIXES:
        raise InputError(f"a project file's name ends in .yaml, and {output} does not")
    if output.exists():
        raise InputError(f"{output} exists; edit it, or give another name with -o")
    with status_line() as show:
        show("reading")
        assembly = asap.read_assembly(source, units)
    write_atomically(output, starter_text(source, output, assembly, units).encode())
    print(f"Wrote {output}. Edit it, then: asap plan {output} -o out")
    return 0
