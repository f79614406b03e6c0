"""The entities of a STEP file: read one by one as they are needed, changed, and written again."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from asap.formats.cad.scene import FormatError
from asap.formats.cad.text import narrow

_STRING = rb"(?:'[^']*+')++"
_STATEMENT = re.compile(rb"\s*+(?:#(\d{1,18})\s*+=\s*+)?((\w*+)(?:[^;']++|'[^']*+')*+);")
_TOKEN = re.compile(_STRING + rb"|[()]|[^\s(),']++")
_ESCAPE = re.compile(
    r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X4\\((?:[0-9A-F]{8})+)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\([ -~])|\\P([A-I])\\|\\\\",
    re.IGNORECASE,
)
# The converter refuses a slip in the header, and needs nothing that a header says.
_HEADER = (
    b"ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\nFILE_NAME('','',(''),(''),'','','');\n"
    b"FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;\nDATA;\n"
)


class Reference(int):
    """The number of an entity."""


class Word(str):
    """A number or a keyword, as it is written."""


class StepFile:
    """A value is a Reference, a Word, a string, None or a list. A typed value is its type's Word, then a list."""

    def __init__(self, data: bytes | None = None) -> None:
        self._entities: dict[int, bytes] = {}
        self._by_kind: dict[bytes, list[int]] = defaultdict(list)
        if data is not None:
            self._read(narrow(data))
        self._last = max(self._entities, default=0)

    def of_kind(self, *kinds: str) -> list[int]:
        """In the file's order. The empty kind is that of the entities which are several kinds at once."""
        return [number for kind in kinds for number in self._by_kind.get(kind.encode(), ())]

    def kind(self, number: int) -> str:
        return self._text(number).partition(b"(")[0].strip().upper().decode("latin-1")

    def records(self, number: int) -> dict[str, list[Any]]:
        """The values of each kind that the entity is."""
        values = _parse(self._text(number))
        values = values[0] if isinstance(values[0], list) else values
        return {str(kind).upper(): fields for kind, fields in zip(values[::2], values[1::2])}

    def values(self, number: int) -> list[Any]:
        return [value for fields in self.records(number).values() for value in fields]

    def add(self, kind: str, *values: Any) -> Reference:
        self._last += 1
        self._entities[self._last] = (kind + _written(list(values))).encode()
        self._by_kind[kind.encode()].append(self._last)
        return Reference(self._last)

    def change(self, number: int, values: list[Any]) -> None:
        """For an entity of one kind."""
        self._entities[number] = (self.kind(number) + _written(values)).encode(errors="replace")

    def absorb(self, other: StepFile) -> int:
        """Take in the entities of another file. Returns what was added to their numbers."""
        offset = self._last

        def renumbered(found: re.Match[bytes]) -> bytes:
            return b"#%d" % (int(found[1]) + offset) if found[1] else found[0]

        pattern = re.compile(_STRING + rb"|#(\d{1,18})")
        self._entities |= {number + offset: pattern.sub(renumbered, text) for number, text in other._entities.items()}
        for kind, numbers in other._by_kind.items():
            self._by_kind[kind] += [number + offset for number in numbers]
        self._last += other._last
        return offset

    def written(self) -> bytes:
        """With no slash left, since the converter would open any file that it names."""
        body = b"".join(b"#%d=%s;\n" % entity for entity in self._entities.items()).translate(None, b"/\\")
        return _HEADER + body + b"ENDSEC;\nEND-ISO-10303-21;\n"

    def _text(self, number: int) -> bytes:
        if not isinstance(number, int) or number not in self._entities:
            raise damaged("unresolved reference")
        return self._entities[number]

    def _read(self, data: bytes) -> None:
        if b"ISO-10303-21" not in data[:4096]:
            raise FormatError("not a STEP file: it does not begin with ISO-10303-21")
        if b"END-ISO-10303-21" not in data:
            raise FormatError("truncated: it does not end with END-ISO-10303-21")
        for number, text, kind in _statements(data):
            if int(number) not in self._entities:
                self._entities[int(number)] = text
                self._by_kind[kind.upper()].append(int(number))
            elif self._entities[int(number)] != text:
                raise damaged(f"#{int(number)} is defined twice")


def damaged(cause: str) -> FormatError:
    return FormatError(f"the STEP file is damaged ({cause}); export it again")


def references(value: Any) -> list[Reference]:
    """Those in a value, at any depth."""
    if isinstance(value, list):
        return [reference for item in value for reference in references(item)]
    return [value] if isinstance(value, Reference) else []


def text_of(value: Any) -> str:
    """A string, even a typed one. Empty for any other value."""
    if isinstance(value, list):
        return next(filter(None, map(text_of, value)), "")
    return value if type(value) is str else ""


def _statements(data: bytes) -> Iterator[tuple[bytes, bytes, bytes]]:
    """The number, the text and the kind of each entity."""
    start = re.search(rb"\bDATA\s*+(?:;|\([^;]{0,500};)(?=\s*+(?:#|/\*|ENDSEC))", data)
    if start is None:
        raise damaged("it has no data section")
    data, position = data[start.end() :], 0
    if b"/*" in data:
        data = re.sub(rb"('[^']*+')|/\*.*?(?:\*/|\Z)", lambda found: found[1] or b" ", data, flags=re.DOTALL)
    while (found := _STATEMENT.match(data, position)) and not found[2].startswith(b"END-ISO"):
        position = found.end()
        if found[1]:
            yield found[1], found[2], found[3]
        elif found[2].strip() and found[3] not in (b"ENDSEC", b"DATA"):
            raise damaged("incorrect syntax")
    if not data[position:].lstrip().startswith(b"END-ISO"):
        raise damaged("incorrect syntax")


def _parse(text: bytes) -> list[Any]:
    open_lists: list[list[Any]] = [[]]
    for token in _TOKEN.findall(text):
        if token == b"(":
            open_lists.append([])
        elif token != b")":
            open_lists[-1].append(_value(token))
        elif len(open_lists) > 1:
            closed = open_lists.pop()
            open_lists[-1].append(closed)
    if len(open_lists) > 1 or not open_lists[0]:
        raise damaged("incorrect syntax")
    return open_lists[0]


def _value(token: bytes) -> Any:
    if token.startswith(b"'"):
        return _decoded(token[1:-1])
    if token.startswith(b"#"):
        return Reference(token[1:])
    return None if token == b"$" else Word(token.decode("latin-1"))


def _decoded(string: bytes) -> str:
    alphabet = "iso8859-1"

    def letters(code: re.Match[str]) -> str:
        nonlocal alphabet
        if code[1] or code[2]:
            return bytes.fromhex(code[1] or code[2]).decode("utf-16-be" if code[1] else "utf-32-be", "replace")
        if code[3]:
            return chr(int(code[3], 16))
        if code[4]:
            return bytes([ord(code[4]) + 128]).decode(alphabet, "replace")
        if code[5]:
            alphabet = f"iso8859-{ord(code[5].upper()) - ord('A') + 1}"
            return ""
        return "\\"

    return _ESCAPE.sub(letters, string.translate(None, b"\r\n").replace(b"''", b"'").decode(errors="surrogateescape"))


def _written(value: Any) -> str:
    if isinstance(value, list):
        return "(" + ",".join(map(_written, value)) + ")"
    if isinstance(value, Reference):
        return f"#{int(value)}"
    if isinstance(value, Word):
        return value
    return "$" if value is None else "'" + value.replace("'", "''") + "'"
