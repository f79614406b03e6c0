"""The materials, densities and free properties that a STEP file gives its products."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

from asap.formats.cad.limits import FormatError
from asap.formats.cad.properties import stated_type
from asap.formats.cad.step_file import StepFile, Word, references, text_of
from asap.model.assembly import PartType

_PREFIXES = {None: 1.0, ".KILO.": 1e3, ".DECI.": 0.1, ".CENTI.": 1e-2, ".MILLI.": 1e-3, ".MEGA.": 1e6}
_SI_UNITS = {".GRAM.": ("mass", 1e-3), ".METRE.": ("length", 1.0)}
_UNREADABLE = (FormatError, IndexError, KeyError, TypeError, ValueError, ZeroDivisionError, RecursionError)


def with_properties(file: StepFile, types: dict[int, PartType]) -> dict[int, PartType]:
    """The types, by product definition, with what properties add. One that cannot be read adds nothing."""
    stated: dict[int, list[tuple[str, Any]]] = defaultdict(list)
    for number in file.of_kind("PROPERTY_DEFINITION_REPRESENTATION", "MATERIAL_DESIGNATION"):
        try:
            owner, properties = _properties(file, number)
        except _UNREADABLE:
            continue
        stated[owner] += properties
    for number in file.of_kind("MAKE_FROM_USAGE_OPTION"):
        made, stock = file.values(number)[3:5]
        if stock in types:
            stated[made] += [("material", types[stock].name), *stated[stock]]
    return {number: _amended(type, stated[number]) for number, type in types.items()}


def _amended(type: PartType, properties: list[tuple[str, Any]]) -> PartType:
    free = stated_type(type.name, properties)
    return replace(
        type,
        number=free.number or type.number,
        description=type.description.strip() or free.description,
        material=free.material,
        density=next((value for _, value in properties if isinstance(value, float)), None),
    )


def _properties(file: StepFile, number: int) -> tuple[int, list[tuple[str, Any]]]:
    """The product definition that it speaks of, and what it says."""
    if file.kind(number) == "MATERIAL_DESIGNATION":
        name, owners = file.values(number)
        return _definition(file, references(owners)[0]), [("material", text_of(name))]
    property, representation = file.values(number)
    *titles, owner = file.values(property)
    title = " ".join(map(text_of, titles)).casefold()
    found: list[tuple[str, Any]] = []
    for item in references(file.values(representation)[1]):
        if file.kind(item) == "DESCRIPTIVE_REPRESENTATION_ITEM":
            key, value = map(text_of, file.values(item))
            if "material name" in title:
                found.append(("material", value if key.casefold() in ("", "material", "material name") else key))
            else:
                found += [(key, value), (text_of(titles[0]), value)]
        elif "density" in title:
            found.append(("density", _density(file, item)))
    return (_definition(file, owner) if found else 0), found


def _definition(file: StepFile, owner: int) -> int:
    """A property may hang on a product's shape, or on one aspect of that."""
    for kind in ("SHAPE_ASPECT", "PRODUCT_DEFINITION_SHAPE"):
        if file.kind(owner) == kind:
            owner = file.values(owner)[2]
    return owner


def _density(file: StepFile, measure: int) -> float:
    """Exporters write wrong exponents, so only the units of mass and length are taken from the file."""
    amount, unit = _measure(file, measure)
    factors = dict(_unit(file, file.values(element)[0]) for element in references(file.values(unit)))
    return amount * factors["mass"] / factors["length"] ** 3


def _measure(file: StepFile, number: int) -> tuple[float, int]:
    values = file.values(number)
    amounts = [value[0] for value in values if isinstance(value, list) and value]
    return float(amounts.pop(0)), references(values)[0]


def _unit(file: StepFile, number: int) -> tuple[str, float]:
    """What it measures, and its size in kilograms or metres."""
    records = file.records(number)
    if "CONVERSION_BASED_UNIT" in records:
        amount, base = _measure(file, records["CONVERSION_BASED_UNIT"][-1])
        quantity, size = _unit(file, base)
        return quantity, amount * size
    prefix, name = records["SI_UNIT"][-2:]
    quantity, size = _SI_UNITS[name.upper()]
    return quantity, size * _PREFIXES[prefix.upper() if isinstance(prefix, Word) else None]
