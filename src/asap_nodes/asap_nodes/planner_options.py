"""The planner's options: as fields of `PlanAssembly`'s goal, and as text on a command line or in a launch file."""

from __future__ import annotations

import math
import shlex
from collections.abc import Mapping
from typing import Any

from asap_interfaces.action import PlanAssembly

import asap
from asap.interface.data import name_pairs

# Each is named as its field of the goal, and as that of `asap.Options`.
OPTIONS = {
    "units": "mm, cm, m or in; overrides the file",
    "base": "The part that is fixed to the table",
    "up": "The axis of the input that stays up: x, y, z, -x, -y or -z",
    "hands": "The moving part, plus parts held",
    "friction": "Between parts, and on the table",
    "density": "Of all parts, in kg/m3",
    "joints": "Pairs that hold together, as A:B C:D",
    "loose": "Pairs that do not hold together, as A:B C:D",
    "overlaps": "Pairs that go together although they overlap, as A:B C:D",
    "tolerance": "How deeply parts may overlap, in mm",
    "detect_joints": "false to look for no screws, nuts or press fits",
    "stability": "auto, statics or simulation",
    "search": "dfs or beam",
    "order": "Which part to try taking off first: outside-in, volume, contacts, random, gnn or past",
    "objective": "time, first, effort, quality or robust",
    "weights": "A file from asap train",
    "budget": "The most checks of a state, part and pose",
    "seed": "The same seed gives the same plan",
    "timeout": "Seconds for planning",
    "jobs": "The planner's threads",
    "cache": "A folder that keeps results for the next run",
}


def options_of(goal: PlanAssembly.Goal, cell_file: str | None) -> asap.Options:
    """A field that has its default is not given, so that a project file may set it."""
    blank = PlanAssembly.Goal()
    given = {name: getattr(goal, name) for name in OPTIONS if getattr(goal, name) != getattr(blank, name)}
    return _options(given, cell_file)


def goal_fields(texts: Mapping[str, str]) -> dict[str, Any]:
    """The values of those options that are given as text."""
    kinds = PlanAssembly.Goal.get_fields_and_field_types()
    given = {name: _value(name, kinds[name], texts[name]) for name in OPTIONS if texts[name]}
    _options(given, None)  # refuses a density of 0 and the like, which in a goal would count as not given
    return given


def _options(fields: Mapping[str, Any], cell_file: str | None) -> asap.Options:
    given = dict(fields)
    for name in given.keys() & {"joints", "loose", "overlaps"}:
        given[name] = name_pairs(given[name])
    if "tolerance" in given:
        given["tolerance"] /= 1e3
    return asap.Options(robot=True, cell=cell_file, **given)


def _value(name: str, kind: str, text: str) -> Any:
    wanted, read = _READERS[kind]
    try:
        return read(text)
    except (ValueError, KeyError):
        raise asap.InputError(f"{name} must be {wanted}, not {text!r}") from None


def _whole(text: str, bits: int) -> int:
    if not 0 <= int(text) < 2**bits:
        raise ValueError
    return int(text)


def _number(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError
    return float(text)


_READERS: dict[str, tuple[str, Any]] = {
    "string": ("text", str),
    "sequence<string>": ("pairs such as A:B 'C 1:D'", shlex.split),
    "boolean": ("true or false", lambda text: {"true": True, "false": False}[text.lower()]),
    "uint32": ("a whole number from 0", lambda text: _whole(text, 32)),
    "uint64": ("a whole number from 0", lambda text: _whole(text, 64)),
    "double": ("a number from 0", _number),
}
