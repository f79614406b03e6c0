"""`asap export`."""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import asap
from asap.cli.arguments import PlanFolder
from asap.cli.pages import Title, home_of, title_of
from asap.cli.parameters import Option, offering
from asap.cli.progress import status_line
from asap.core.errors import AsapError, InputError, unknown_name

if TYPE_CHECKING:
    from asap.model.plan import Plan

_NAMES = {
    "pdf": "instructions.pdf",
    "xlsx": "instructions.xlsx",
    "gltf": "build.glb",
    "gif": "build.gif",
    "mp4": "build.mp4",
    "steps": "steps.csv",
    "joints": "joints.csv",
    "graph": "precedence.dot",
    "npy": "npy",
    "urscript": "build.script",
}
_ON_REQUEST = ("mp4", "npy", "urscript")
_FORMAT = Option(
    "--format",
    "-f",
    metavar="NAME",
    help=f"{', '.join(_NAMES)}. Repeatable. By default, all that apply but {', '.join(_ON_REQUEST)}.",
    autocompletion=offering(*_NAMES),
)
_OUTPUT = "A folder, DIR/export by default; or one .pdf, .xlsx, .glb, .gif, .mp4, .csv, .dot or .script file."


def export(
    folder: PlanFolder,
    formats: Annotated[list[str] | None, _FORMAT] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="PATH", help=_OUTPUT)] = None,
    seconds: Annotated[float | None, Option(metavar="S", help="The length of a GIF or MP4.")] = None,
    frames: Annotated[int, Option(metavar="N", min=2, help="For each step of the .npy layout.")] = 300,
    title: Title = None,
) -> int:
    """Write a plan as work instructions, an animation, a film, tables, a precedence graph or URScript.

    Example: asap export out -o instructions.pdf
    """
    from asap.formats.atomic import write_atomically
    from asap.formats.plan_file import require_writable

    if seconds is not None and not (math.isfinite(seconds) and 0 < seconds <= 300):
        raise InputError(f"--seconds must be more than 0 and at most 300, not {seconds:g}")
    asked = [name.strip().lower() for entry in formats or [] for name in entry.split(",")]
    plan = asap.load_plan(folder)
    if not plan.steps:
        raise InputError(f"there are no steps to export: the plan's status is {plan.status}; `asap view` shows why")
    targets = _targets(asked, output or home_of(folder) / "export", plan.cell is not None)
    if "urscript" in targets and (faults := asap.check(plan)):  # an arm is going to act on it
        raise AsapError(f"the plan fails its check, so it is not exported as a program: {faults[0]}")
    if "mp4" in targets:
        from asap.report.exports.film import require_ffmpeg

        require_ffmpeg()
    for target in targets.values():
        require_writable(target.parent)
    for name, target in targets.items():
        with status_line() as show:
            show(f"writing {target.name}")

            def progress(done: int, total: int, name: str = target.name) -> None:
                show(f"writing {name}: {done} of {total}")

            if name == "npy":
                from asap.report.exports.npy_layout import write_npy_layout

                write_npy_layout(plan, target, frames, progress)
            else:
                write_atomically(target, _content(name, plan, title_of(plan, folder, title), seconds, progress))
        print(f"Wrote {target}.", flush=True)
    if plan.status != "solved":
        print(f"Warning: the plan is {plan.status}; `asap view` shows what is left joined.", file=sys.stderr)
    return 0


def _targets(asked: list[str], output: Path, has_robot: bool) -> dict[str, Path]:
    for name in set(asked).difference(_NAMES):
        raise unknown_name("format", name, _NAMES)
    if "joints" in asked and not has_robot:
        raise InputError("this plan has no joint motion; plan again with --robot")
    suffix = "" if output.is_dir() else output.suffix.lower()
    fitting = [name for name, file in _NAMES.items() if suffix and file.endswith(suffix)]
    if suffix == ".gltf":
        raise InputError(f"cannot write {output}: the glTF is binary, so its name must end in .glb")
    if not fitting:
        usual = [name for name in _NAMES if name not in _ON_REQUEST and (has_robot or name != "joints")]
        return {name: output / _NAMES[name] for name in asked or usual}
    if len(asked) > 1 or not set(asked) <= set(fitting):
        raise InputError(f"{output} cannot hold {' and '.join(asked)}; give a folder")
    return {(asked or fitting)[0]: output}


def _content(name: str, plan: "Plan", title: str, seconds: float | None, progress: Callable[[int, int], None]) -> bytes:
    from asap.report.exports import film, gltf, pdf, precedence, tables, urscript, workbook

    writers: dict[str, Callable[[], bytes]] = {
        "pdf": lambda: pdf.instructions_pdf(plan, title),
        "xlsx": lambda: workbook.workbook(plan, title),
        "gltf": lambda: gltf.animated_gltf(plan),
        "gif": lambda: film.Film(plan, seconds, progress).gif(),
        "mp4": lambda: film.Film(plan, seconds, progress).mp4(),
        "steps": lambda: tables.steps_csv(plan),
        "joints": lambda: tables.joints_csv(plan),
        "graph": lambda: precedence.precedence_dot(plan),
        "urscript": lambda: urscript.urscript(plan),
    }
    return writers[name]()
