"""Gathers the commands, and turns errors into one line and an exit status."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from asap.cli import commands
from asap.cli.completion import with_choices
from asap.core.errors import AsapError, InputError

app = typer.Typer(
    help="CAD in, robot out: find an order in which a product can be built, and have an arm build it.",
    epilog="Example: asap plan gearbox.step -o out && asap view out",
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _module in pkgutil.iter_modules(commands.__path__):
    app.command()(with_choices(getattr(import_module(f"{commands.__name__}.{_module.name}"), _module.name)))


def _print_version(wanted: bool) -> None:
    if wanted:
        print("asap", import_module("importlib.metadata").version("asap-assembly"))
        raise typer.Exit


@app.callback()
def _take_general_flags(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        status = int(app(arguments or ["--help"], prog_name="asap", standalone_mode=False) or 0)
        return _complain("interrupted", 1) if status == 130 else status  # Typer's own answer to Ctrl-C
    except AsapError as error:
        return _complain(str(error), 2 if isinstance(error, InputError) else 1)
    except typer.Abort:
        return _complain("interrupted", 1)
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public class in all its versions
            raise
        return _complain(error.format_message(), 2)


def _complain(message: str, status: int) -> int:
    print(f"asap: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
