"""Project files: YAML that names a product's CAD, and says what the CAD leaves out. See docs/project-file.md."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.formats import cad
from asap.formats.project_rules import Contradiction, matching, require_consistent
from asap.formats.yaml_text import load_yaml
from asap.model.assembly import Assembly
from asap.model.plan import StrPath, listed
from asap.model.rules import Rules

FORMAT, VERSION = "asap-project", 1
SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True, kw_only=True)
class Project:
    """An asap project file. A part's name may be a pattern with * and ?."""

    format: Literal["asap-project"]
    version: Literal[1]
    input: str
    units: Literal["mm", "cm", "m", "in"] | None = None
    up: Literal["x", "y", "z", "-x", "-y", "-z"] | None = None
    friction: float | None = None
    density: float | None = None
    densities: dict[str, float] = field(default_factory=dict)
    masses: dict[str, float] = field(default_factory=dict)
    fixed: list[str] = field(default_factory=list)
    ignore: list[str] = field(default_factory=list)
    preassembled: list[list[str]] = field(default_factory=list)
    joints: list[tuple[str, str]] = field(default_factory=list)
    loose: list[tuple[str, str]] = field(default_factory=list)
    before: list[tuple[str, str]] = field(default_factory=list)
    overlaps: list[tuple[str, str]] = field(default_factory=list)


def read_assembly(path: StrPath, units: str | None = None, deadline: Deadline | None = None) -> Assembly:
    """Read a CAD file, a folder of meshes or a project file. `units` overrides the file's."""
    project, cad_path = load_project(path)
    assembly = cad.read_assembly(cad_path, units or (project.units if project else None), deadline)
    return assembly if project is None else with_project(assembly, project, Path(path))


def load_project(path: StrPath) -> tuple[Project | None, StrPath]:
    """The project, if the path is one; and the path of the CAD."""
    file = Path(path)
    if file.suffix.lower() not in SUFFIXES or file.is_dir():
        return None, path
    project = load_yaml(Project, file, FORMAT, VERSION)
    if "\0" in project.input:
        raise InputError(f"{file}: input is not a path")
    return project, file.parent / project.input.replace("\\", "/")


def with_project(assembly: Assembly, project: Project, file: Path) -> Assembly:
    try:
        return _applied(project, assembly)
    except Contradiction as error:
        raise InputError(f"{file}: {error}") from None


def _applied(project: Project, assembly: Assembly) -> Assembly:
    ignored = matching(project.ignore, assembly.names, [], "ignore")
    kept = [name for name in assembly.names if name not in ignored]
    if not kept:
        raise Contradiction("ignore leaves no part")

    def names(key: str, *patterns: str) -> list[str]:
        return matching(patterns, kept, ignored, key)

    def by_name(key: str, values: dict[str, float]) -> dict[str, float]:
        # A part's own name beats a pattern, and a later pattern an earlier one.
        ordered = sorted(values, key=lambda pattern: pattern in kept)
        return {name: values[pattern] for pattern in ordered for name in names(key, pattern)}

    rules = Rules(
        up=project.up,
        friction=project.friction,
        density=project.density,
        densities=by_name("densities", project.densities),
        masses=by_name("masses", project.masses),
        fixed=names("fixed", *project.fixed),
        preassembled=[names("preassembled", *group) for group in project.preassembled],
        by_pattern=[names("preassembled", *group) for group in project.preassembled if set(group).difference(kept)],
        overlaps=[(names("overlaps", a), names("overlaps", b)) for a, b in project.overlaps],
        joints=[(names("joints", a), names("joints", b)) for a, b in project.joints],
        loose=[(names("loose", a), names("loose", b)) for a, b in project.loose],
        before=[
            (first, second)
            for a, b in project.before
            for first in names("before", a)
            for second in names("before", b)
            if first != second or names("before", a) == names("before", b)  # [base, "*"] is fine
        ],
    )
    require_consistent(rules)
    notes = [f"left out, as the project file says: {listed(ignored)}"] if ignored else []
    parts = tuple(part for part in assembly.parts if part.name not in ignored)
    return replace(assembly, parts=parts, warnings=(*assembly.warnings, *notes), rules=rules)


def project_schema() -> str:
    from pydantic import TypeAdapter

    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **TypeAdapter(Project).json_schema()}
    return json.dumps({**schema, "additionalProperties": False}, indent=1) + "\n"


def starter_text(source: Path, destination: Path, assembly: Assembly, units: str | None) -> str:
    """A project file for a product, with every setting commented out."""

    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=not text.isprintable())

    first, last = quoted(assembly.names[0]), quoted(assembly.names[-1])
    size = " x ".join(f"{side * 1e3:.4g}" for side in assembly.size)
    path = Path(os.path.relpath(source.resolve(), destination.resolve().parent)).as_posix()
    parts = "".join(f"#   {quoted(name)}\n" for name in assembly.names)
    return f"""\
# An asap project. Give this file to asap in place of the CAD. Flags override it.
# A name may be a pattern: "bolt*" is every part whose name starts so, and ? is any one letter.
format: {FORMAT}
version: {VERSION}
input: {quoted(path)}  # relative to this file

# mm, cm, m or in. As read, the product is {size} mm.
{f"units: {units}" if units else "#units: mm"}

# Keep this axis up, and never turn the product over.
#up: z

# Between parts, and on the table.
#friction: 0.5

# In kg/m3 for all parts, then for some; masses, in kg, beat both.
#density: 2700
#densities: {{{first}: 7850}}
#masses: {{{last}: 0.25}}

# Fixed to the table once in place. They go first, and cost no hand.
#fixed: [{first}]

# Left out of the plan.
#ignore: [{last}]

# Groups that arrive joined, such as a bearing or a servo.
#preassembled:
#  - [{first}, {last}]

# Pairs that hold together once in place, and pairs that do not although they look so.
# With patterns, these are the pairs that touch.
#joints:
#  - [{first}, {last}]
#loose:
#  - [{first}, {last}]

# Pairs that lie deep in each other in the CAD, and go together all the same.
#overlaps:
#  - [{first}, {last}]

# The first is in place before the second joins it.
#before:
#  - [{first}, {last}]

# The parts:
{parts}"""
