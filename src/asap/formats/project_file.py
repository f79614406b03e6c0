"""Project files: YAML that names a product's CAD, and says what the CAD leaves out. See docs/project-file.md."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.formats import cad
from asap.formats.project_edits import Edits, with_edits
from asap.formats.project_rules import Contradiction, matching, require_consistent, require_plausible_masses
from asap.formats.yaml_text import load_yaml
from asap.model.assembly import Assembly, Part, normal_name
from asap.model.fasteners import why_unreadable
from asap.model.materials import density_of
from asap.model.plan import StrPath, listed
from asap.model.rules import Rules

FORMAT, VERSION = "asap-project", 1
SUFFIXES = (".yaml", ".yml")

Value = TypeVar("Value")


@dataclass(frozen=True, kw_only=True)
class Project(Edits):
    """An asap project file. A part's name may be that of a subassembly, or a pattern with * and ?."""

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
    materials: dict[str, str] = field(default_factory=dict)
    fasteners: dict[str, str] = field(default_factory=dict)
    threads: list[tuple[str, str]] = field(default_factory=list)
    separate: list[str] = field(default_factory=list)


def read_assembly(path: StrPath, units: str | None = None, deadline: Deadline | None = None) -> Assembly:
    """Read a product without planning it. docs/input.md lists the formats.

    Args:
        path: A CAD file, a folder of meshes or a project file.
        units: The unit of the file's coordinates: `mm`, `cm`, `m` or `in`. It overrides what the file says.
        deadline: For asap's own use. Leave it out.

    Returns:
        The parts, in metres. If `path` is a project file, the assembly also carries that file's rules.

    Raises:
        InputError: The file cannot be read, or a project file contradicts itself or the CAD.
    """
    project, cad_path = load_project(path)
    if project is not None and Path(cad_path).name == "plan.json":  # for a plan whose CAD is not known
        from asap.formats.plan_file import load_plan

        assembly = load_plan(cad_path).assembly
    else:
        assembly = cad.read_assembly(cad_path, units or (project.units if project else None), deadline)
    return assembly if project is None else with_project(assembly, project, Path(path))


def load_project(path: StrPath) -> tuple[Project | None, StrPath]:
    """The project, if the path is one; and the path of the CAD."""
    file = Path(path)
    if file.suffix.lower() not in SUFFIXES or file.is_dir():
        return None, path
    project = load_yaml(Project, file, FORMAT, (VERSION,))
    if "\0" in project.input:
        raise InputError(f"{file}: input is not a path")
    return project, file.parent / project.input.replace("\\", "/")


def with_project(assembly: Assembly, project: Project, file: Path) -> Assembly:
    try:
        applied = _applied(project, assembly)
        return replace(applied, rules=with_edits(applied.rules, project, applied, file.parent))
    except Contradiction as error:
        raise InputError(f"{file}: {error}") from None


def _applied(project: Project, assembly: Assembly) -> Assembly:
    ignored = matching(project.ignore, assembly, [], "ignore")
    kept = [name for name in assembly.names if name not in ignored]
    if not kept:
        raise Contradiction("ignore leaves no part")

    def names(key: str, *patterns: str) -> list[str]:
        return matching(patterns, assembly, ignored, key)

    def by_name(key: str, values: dict[str, Value]) -> dict[str, Value]:
        # A part's own name beats a pattern or a subassembly, and a later one of those an earlier one.
        ordered = sorted(values, key=lambda pattern: assembly.knows(pattern) and len(assembly.members(pattern)) == 1)
        return {name: values[pattern] for pattern in ordered for name in names(key, pattern)}

    materials, fasteners = by_name("materials", project.materials), by_name("fasteners", project.fasteners)
    for name, words in fasteners.items():
        if problem := why_unreadable(words):
            raise Contradiction(f"fasteners: {name}: {problem}")
    densities = {name: density for name, material in materials.items() if (density := density_of(material))}
    rules = Rules(
        up=project.up,
        friction=project.friction,
        density=project.density,
        densities=densities | by_name("densities", project.densities),
        masses=_shared_out(project.masses, assembly, ignored) | by_name("masses", _of_parts(project.masses, assembly)),
        fixed=names("fixed", *project.fixed),
        preassembled=[names("preassembled", *group) for group in project.preassembled],
        by_pattern=[
            names("preassembled", *group) for group in project.preassembled if not all(map(assembly.knows, group))
        ],
        overlaps=[(names("overlaps", a), names("overlaps", b)) for a, b in project.overlaps],
        joints=[(names("joints", a), names("joints", b)) for a, b in project.joints],
        loose=[(names("loose", a), names("loose", b)) for a, b in project.loose],
        threads=[(names("threads", a), names("threads", b)) for a, b in project.threads],
        separate=names("separate", *project.separate),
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
    require_plausible_masses(rules.masses, assembly)
    if unknown := sorted({materials[name] for name in materials.keys() - {*rules.densities, *rules.masses}}):
        notes.append(f"the density of {listed(unknown)} is not known; give it under `densities`")
    parts = tuple(_corrected(part, materials, fasteners) for part in assembly.parts if part.name not in ignored)
    return replace(assembly, parts=parts, warnings=(*assembly.warnings, *notes), rules=rules)


def _corrected(part: Part, materials: dict[str, str], fasteners: dict[str, str]) -> Part:
    type = replace(part.type, fastener=fasteners.get(part.name, ""))
    if part.name in materials:
        type = replace(type, material=materials[part.name], density=density_of(materials[part.name]))
    return part if type == part.type else replace(part, type=type)


def _of_parts(masses: dict[str, float], assembly: Assembly) -> dict[str, float]:
    return {name: mass for name, mass in masses.items() if normal_name(name) not in assembly.subassemblies}


def _shared_out(masses: dict[str, float], assembly: Assembly, ignored: list[str]) -> dict[str, float]:
    """The mass of a subassembly is that of all its parts together. They share it by their volumes."""
    shares: dict[str, float] = {}
    for subassembly in (name for name in masses if normal_name(name) in assembly.subassemblies):
        names = matching([subassembly], assembly, ignored, "masses")
        parts = [assembly.parts[number] for number in assembly.indices(names)]
        corners = [part.vertices[part.faces] - part.vertices.mean(axis=0) for part in parts]
        volumes = np.array([abs(np.linalg.det(each).sum()) for each in corners]) + 1e-18
        shares |= dict(zip(names, (masses[subassembly] * volumes / volumes.sum()).tolist()))
    return shares


def project_schema() -> str:
    from pydantic import TypeAdapter

    # Pydantic 2.10 leaves a dataclass's docstring out.
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "description": Project.__doc__}
    return json.dumps({**head, **TypeAdapter(Project).json_schema(), "additionalProperties": False}, indent=1) + "\n"


def starter_text(source: Path, destination: Path, assembly: Assembly, units: str | None) -> str:
    """A project file for a product, with every setting commented out."""

    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=not text.isprintable())

    first, last = quoted(assembly.names[0]), quoted(assembly.names[-1])
    size = " x ".join(f"{side * 1e3:.4g}" for side in assembly.size)
    path = Path(os.path.relpath(source.resolve(), destination.resolve().parent)).as_posix()
    parts = "".join(f"#   {quoted(name)}\n" for name in assembly.names)
    if assembly.subassemblies:
        parts += "# The subassemblies:\n" + "".join(f"#   {quoted(name)}\n" for name in assembly.subassemblies)
    return f"""\
# An asap project. Give this file to asap in place of the CAD. Flags override it.
# A name may be a pattern: "bolt*" is every part whose name starts so, and ? is any one letter.
# The name of a subassembly stands for all its parts.
format: {FORMAT}
version: {VERSION}
input: {quoted(path)}  # relative to this file

# mm, cm, m or in. As read, the product is {size} mm.
{f"units: {units}" if units else "#units: mm"}

# Keep this axis up, and never turn the product over.
#up: z

# Between parts, and on the table.
#friction: 0.5

# A known material gives its density.
#materials: {{{first}: steel}}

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

# Parts that are fitted one by one, although they look like a bought-in unit.
#separate: [{last}]

# What a part is, where `asap inspect` has it wrong: such as none, nut M5, or screw M5x10 torx.
#fasteners: {{{last}: none}}

# A screw, and the part that bears its thread.
#threads:
#  - [{last}, {first}]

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

# For the instructions. `asap edit` writes these too.
#title: "The product's name"
#revision: A

# The order wanted, of some parts or of all; groups to build apart; and the axis that is up in a part's step.
#order: [{first}, {last}]
#subassemblies: {{"my group": [{first}, {last}]}}
#poses: {{{last}: -z}}

# Parts that a robot leaves to a person.
#by_hand: [{last}]

# What the bench is told of a part. Torques are in N m, and a camera is the direction toward the eye.
#names: {{{first}: "what the bench calls it"}}
#notes: {{{first}: "Grease the seat."}}
#warnings: {{{first}: "Sharp edges."}}
#torques: {{{last}: 6}}
#photos: {{{first}: "seat.jpg"}}
#cameras: {{{first}: [1, -1, 1]}}

# The parts:
{parts}"""
