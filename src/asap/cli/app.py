"""Runs a command line, and turns errors into one line and an exit status."""

import sys
from contextlib import suppress

from asap.cli.commands.plan import plan
from asap.cli.plain_lines import read_plainly
from asap.core.errors import AsapError, InputError


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        if arguments[:1] == ["plan"] and (given := read_plainly(plan, arguments[1:])) is not None:
            return plan(**given)
        from asap.cli.typer_app import run_through_typer

        return run_through_typer(arguments)
    except AsapError as error:
        return _complain(str(error), 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        return _complain("interrupted", 1)
    except BrokenPipeError:  # as into `head`; closed, so that Python does not try to flush it again
        with suppress(BrokenPipeError):
            sys.stdout.close()
        return 1


def _complain(message: str, status: int) -> int:
    print(f"asap: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
