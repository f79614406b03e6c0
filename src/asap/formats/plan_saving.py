"""Saving a plan without losing what is in its folder: a better plan, or a run that can be resumed."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path

from asap.core.errors import InputError
from asap.formats.plan_file import read_plan, remove_plan, require_no_links, write_plan
from asap.formats.plan_folder import digest, locked, unfinished_runs
from asap.model.plan import Plan, StrPath

UNSOLVED = "unsolved"  # the folder, inside a plan's, for a later result that is worse


def save_plan(plan: Plan, folder: StrPath, *, force: bool = False) -> None:
    """Write a plan into a folder, which every command can then read. See docs/plan-format.md.

    It replaces any plan in that folder, even a better one. The earlier plan stays whole until the new one is complete.

    Args:
        plan: A plan of any status.
        folder: Where to write it. The folder is made if it does not exist.
        force: Replace the earlier plan even if a run of it is unfinished.

    Raises:
        InputError: The folder cannot be written; or an unfinished run could no longer be resumed, and `force` is false.
    """
    with _writing(Path(folder)):
        _replace(plan, Path(folder), force)


def save_outcome(plan: Plan, folder: Path, *, force: bool = False) -> Path:
    """As `save_plan`, but a better plan stays, and this one then goes beside it. Returns the folder that it is in."""
    with _writing(folder):
        earlier = None if plan.status == "solved" else _plan_in(folder)
        if earlier is None or _worth(earlier) <= _worth(plan):
            _replace(plan, folder, force)
            if (outdated := _plan_in(folder / UNSOLVED)) is not None and outdated.status != "solved":
                remove_plan(folder / UNSOLVED)
            return folder
        require_no_links(folder, UNSOLVED)
        save_plan(plan, folder / UNSOLVED, force=force)
        return folder / UNSOLVED


def require_no_run_to_resume(folder: Path, replacement: Plan | None = None) -> None:
    """Fail if a run of the plan in the folder is unfinished, and could not go on with the replacement."""
    runs = unfinished_runs(folder)
    if replacement is not None and runs:
        runs = {kind: planned for kind, planned in runs.items() if planned != digest(replacement)}
    earlier = _plan_in(folder) if runs else None
    for kind, planned in runs.items():
        if earlier is not None and planned == digest(earlier):
            raise InputError(
                f"{folder} has an unfinished {kind}, which a new plan would make impossible to resume; "
                "finish it with asap run --resume, choose another folder, or give it up with --force"
            )


def _worth(plan: Plan) -> int:
    return {"solved": 2, "partial": 1}.get(plan.status, 0)


def _plan_in(folder: Path) -> Plan | None:
    try:
        return read_plan(folder / "plan.json")
    except InputError:
        return None


def _writing(folder: Path) -> AbstractContextManager[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return locked(folder, writing=True)


def _replace(plan: Plan, folder: Path, force: bool) -> None:
    if not force:
        require_no_run_to_resume(folder, plan)
    write_plan(plan, folder)
