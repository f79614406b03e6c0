"""The names in a project file, and whether its rules agree with each other."""

from __future__ import annotations

from collections.abc import Iterable
from fnmatch import fnmatchcase
from graphlib import CycleError, TopologicalSorter

from asap.core.errors import InputError, unknown_name
from asap.model.rules import Rules


class Contradiction(InputError):
    """A rule that cannot hold; the file's name is not yet in the message."""


def matching(patterns: Iterable[str], names: list[str], ignored: list[str], key: str) -> list[str]:
    """The names that match. A part's exact name is never taken as a pattern."""
    found: dict[str, None] = {}
    for pattern in patterns:
        literal = pattern.replace("[", "[[]")  # CAD names are full of brackets
        matches = [pattern] if pattern in names else [name for name in names if fnmatchcase(name, literal)]
        if not matches:
            if any(fnmatchcase(name, literal) for name in ignored):
                raise Contradiction(f"{key} names {pattern!r}, which ignore leaves out")
            raise Contradiction(f"{key}: {unknown_name('part', pattern, names)}")
        found |= dict.fromkeys(matches)
    return list(found)


def require_consistent(rules: Rules) -> None:
    if rules.friction is not None and rules.friction < 0:
        raise Contradiction(f"friction must be 0 or more, not {rules.friction:g}")
    amounts = {"density": rules.density, **{f"the density of {name}": v for name, v in rules.densities.items()}}
    for what, value in (amounts | {f"the mass of {name}": value for name, value in rules.masses.items()}).items():
        if value is not None and value <= 0:
            raise Contradiction(f"{what} must be more than 0, not {value:g}")

    unit_of: dict[str, str] = {}
    for group in rules.preassembled:
        if len(group) < 2:
            raise Contradiction(f"a preassembled group needs two parts or more, not [{', '.join(group)}]")
        for name in group:
            if name in unit_of:
                raise Contradiction(f"{name} is in two preassembled groups; make them one")
            unit_of[name] = " + ".join(group)
    for ones, others in rules.joints:
        if ones == others and len(ones) == 1:
            raise Contradiction(f"joints needs two different parts, not {ones[0]} twice")
        if (ones, others) in rules.loose or (others, ones) in rules.loose:
            raise Contradiction(f"{ones[0]} and {others[0]} are in both joints and loose")

    fixed, earlier = {unit_of.get(name, name) for name in rules.fixed}, TopologicalSorter[str]()
    for a, b in rules.before:
        first, second = unit_of.get(a, a), unit_of.get(b, b)
        if first == second and a != b:
            raise Contradiction(f"{a} cannot go before {b}: they arrive preassembled")
        if second in fixed and first not in fixed:
            raise Contradiction(f"{a} cannot go before {b}: {b} is fixed to the table, so it goes first")
        earlier.add(second, first)
    try:
        earlier.prepare()
    except CycleError as error:
        raise Contradiction(f"the rules go round in a circle: {' before '.join(error.args[1])}") from None
