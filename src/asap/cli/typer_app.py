"""All commands, as Typer runs them: with help, completion in the shell, and errors of usage."""

import inspect
import pkgutil
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated, Any, get_args

import typer

from asap.cli import commands
from asap.cli.parameters import Argument, offering
from asap.core.errors import InputError


def _for_typer(command: Callable[..., int]) -> Callable[..., int]:
    @wraps(command)
    def run(**given: Any) -> int:
        return command(**given)

    declared = inspect.signature(command).parameters.values()
    parameters = [each.replace(annotation=_translated(each.annotation)) for each in declared]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _translated(annotation: Any) -> Any:
    """An option whose help lists its values, as `mm|cm|m|in` does, completes to them."""
    kind, declared = get_args(annotation)
    if isinstance(declared, Argument):
        return Annotated[kind, typer.Argument(**declared.settings)]
    settings = dict(declared.settings)
    choices = (settings.get("metavar") or "").split("|")
    if len(choices) > 1:
        settings["autocompletion"] = offering(*choices)
    return Annotated[kind, typer.Option(*declared.names, **settings)]


app = typer.Typer(
    help="CAD in, robot out: find an order in which a product can be built, and have an arm build it.",
    epilog="Example: asap plan gearbox.step -o out && asap view out",
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _module in pkgutil.iter_modules(commands.__path__):
    app.command()(_for_typer(getattr(import_module(f"{commands.__name__}.{_module.name}"), _module.name)))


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


def run_through_typer(arguments: list[str]) -> int:
    try:
        status = int(app(arguments or ["--help"], prog_name="asap", standalone_mode=False) or 0)
    except typer.Abort:
        raise KeyboardInterrupt from None
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public class in all its versions
            raise
        raise InputError(error.format_message()) from None
    if status == 130:  # Typer's own answer to Ctrl-C
        raise KeyboardInterrupt
    return status
