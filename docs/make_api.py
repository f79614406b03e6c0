"""Writes python-api.md from the docstrings of the names in `asap.__all__`: `python docs/make_api.py`.

A docstring is paragraphs, and then any of the sections Args, Attributes, Returns and Raises, in Google's style.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import asap

PAGE = Path(__file__).with_name("python-api.md")
INTRODUCTION = """\
<!-- Written by make_api.py from the docstrings. Edit those, and run it again. -->
# Python API

The public API is the names on this page, the fields of what they return, and
[two functions of `asap.vision`](cell-setup.md#vision). Other modules below `asap` may change.
[Planning from Python](python-tutorial.md) has examples."""
PLAIN_TYPES = {"StrPath": "str | PathLike", "Array": "ndarray", "Progress": "Callable", "OnPhase": "Callable"}


def sections_of(thing: Any) -> dict[str, str]:
    """By heading. The paragraphs before the first are under the empty one."""
    pieces = re.split(r"^(Args|Attributes|Returns|Raises):\n", inspect.cleandoc(thing.__doc__), flags=re.MULTILINE)
    return dict(zip(["", *pieces[1::2]], pieces[::2]))


def entries_of(section: str) -> dict[str, str]:
    pieces = re.split(r"^    (\w+): ", section, flags=re.MULTILINE)
    return {name: one_line(text) for name, text in zip(pieces[1::2], pieces[2::2])}


def one_line(text: str) -> str:
    """With each page of the manual that it names as a link."""
    return re.sub(r"docs/([\w-]+\.md)(#[\w-]+)?", r"[\1](\1\2)", " ".join(text.split()))


def type_text(annotation: str) -> str:
    return "`" + re.sub(r"\w+", lambda word: PLAIN_TYPES.get(word[0], word[0]), annotation) + "`"


def default_text(parameter: inspect.Parameter) -> str:
    if parameter.default is parameter.empty:
        return "required"
    if is_dataclass(parameter.default) or repr(parameter.default) == "<factory>":
        return "empty"
    return f"`{parameter.default:.4g}`" if isinstance(parameter.default, float) else f"`{parameter.default!r}`"


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def call_text(thing: Any) -> str:
    """The signature without types and defaults, which are in the table below it."""
    signature = inspect.signature(thing)
    bare = [each.replace(annotation=each.empty, default=each.empty) for each in signature.parameters.values()]
    result = "" if inspect.isclass(thing) else f" -> {signature.return_annotation}"
    return f"`asap.{thing.__name__}{inspect.Signature(bare)}{result}`"


def arguments_table(thing: Any, meanings: dict[str, str]) -> str:
    parameters = inspect.signature(thing).parameters
    if wrong := parameters.keys() ^ meanings.keys():
        raise ValueError(f"the docstring of {thing.__name__} and its arguments differ in {sorted(wrong)}")
    rows = [
        [f"`{name}`", type_text(each.annotation), default_text(each), meanings[name]]
        for name, each in parameters.items()
    ]
    return table(["Argument", "Type", "Default", "Meaning"], rows)


def attributes_table(record: Any, meanings: dict[str, str]) -> str:
    types = {each.name: str(each.type) for each in fields(record)}
    for name, member in vars(record).items():
        if isinstance(member, property | cached_property):
            getter: Any = member.fget if isinstance(member, property) else member.func
            types[name] = getter.__annotations__["return"]
    rows = [[f"`{name}`", type_text(types[name]), meaning] for name, meaning in meanings.items()]
    return table(["Attribute", "Type", "Meaning"], rows)


def heading_of(thing: Any) -> str:
    return f"class {thing.__name__}" if inspect.isclass(thing) else f"{thing.__name__}()"


def paragraphs_of(thing: Any) -> Iterator[str]:
    sections = sections_of(thing)
    arguments, attributes = entries_of(sections.get("Args", "")), entries_of(sections.get("Attributes", ""))
    yield f"## {heading_of(thing)}"
    yield from map(one_line, sections[""].strip().split("\n\n"))
    if arguments or not inspect.isclass(thing):
        yield call_text(thing)
        yield arguments_table(thing, arguments)
    if attributes:
        yield attributes_table(thing, attributes)
    described = arguments | attributes
    if is_dataclass(thing) and (others := [f"`{each.name}`" for each in fields(thing) if each.name not in described]):
        yield f"Its other fields are {', '.join(others)}."
    if "Returns" in sections:
        yield f"**Returns:** {one_line(sections['Returns'])}"
    for error, cause in entries_of(sections.get("Raises", "")).items():
        yield f"**Raises `{error}`:** {cause}"


def index_entry(thing: Any) -> str:
    anchor = heading_of(thing).lower().replace(" ", "-").removesuffix("()")
    return f"[`{thing.__name__}`](#{anchor})"


def page() -> str:
    things = [getattr(asap, name) for name in asap.__all__]
    functions, classes = [*filter(inspect.isfunction, things)], [*filter(inspect.isclass, things)]
    classes.sort(key=lambda each: issubclass(each, Exception))
    index = [
        f"- {kind}: {', '.join(map(index_entry, some))}"
        for kind, some in (("Functions", functions), ("Classes", classes))
    ]
    body = [paragraph for thing in functions + classes for paragraph in paragraphs_of(thing)]
    return "\n\n".join([INTRODUCTION, "\n".join(index), *body]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
