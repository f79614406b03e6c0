"""The files of a folder or a ZIP archive. Nothing outside it can be read, and nothing is unpacked to disk."""

from __future__ import annotations

import io
import posixpath
import shutil
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from asap.formats.cad import limits
from asap.formats.cad.names import decode_name
from asap.formats.cad.scene import FormatError, read_bytes
from asap.model.assembly import normal_name

_ENCRYPTED, _UTF8_NAME = 0x1, 0x800


class Source(ABC):
    """Files by their path within, with forward slashes. Together they keep to the limit on bytes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._sizes: dict[str, int] = {}
        self._total = 0
        self._contents: dict[str, bytes] = {}

    def reserve(self, names: Iterable[str]) -> None:
        """Refuse now if these files are too large together."""
        for name in names:
            if name not in self._sizes:
                self._sizes[name] = self._size(name)
                self._total += self._sizes[name]
                self._check_total(self._total)

    def read(self, name: str) -> bytes:
        if name not in self._contents:
            self.reserve([name])
            self._contents[name] = self._read(name)
        return self._contents[name]

    def find(self, name: str) -> str | None:
        """The file that another file means by this name. Windows heeds no case, and macOS no form of an accent."""
        folder, wanted = posixpath.dirname(name), _folded(name)
        if posixpath.isabs(name) or ".." in name.split("/"):
            return None
        found = [other for other in self._names_in(folder) if _folded(other) == wanted]
        return name if name in found else min(found, default=None)

    def _names_in(self, folder: str) -> list[str]:
        return self.names()

    def _check_total(self, total: int) -> None:
        limits.BYTES.check(total)

    @abstractmethod
    def names(self) -> list[str]: ...

    @abstractmethod
    def _size(self, name: str) -> int: ...

    @abstractmethod
    def _read(self, name: str) -> bytes: ...


class Folder(Source):
    def names(self) -> list[str]:
        return [path.name for path in self.path.iterdir() if not path.is_dir()]

    def _names_in(self, folder: str) -> list[str]:
        try:
            return [posixpath.join(folder, path.name) for path in self._inside(folder).iterdir() if path.is_file()]
        except (FormatError, OSError, ValueError):
            return []

    def _size(self, name: str) -> int:
        return self._inside(name).stat().st_size

    def _read(self, name: str) -> bytes:
        return read_bytes(self._inside(name))

    def _inside(self, name: str) -> Path:
        try:
            path = (self.path / name).resolve()
        except RuntimeError as error:
            raise FormatError(f"{name!r} is a loop of links") from error
        if not path.is_relative_to(self.path.resolve()):
            raise FormatError(f"{name!r} lies outside the folder, or links to a file that does; copy it in")
        if not path.exists():
            raise FormatError(f"{name!r} is missing")
        return path


class Archive(Source):
    def __init__(self, data: bytes, path: Path) -> None:
        super().__init__(path)
        limits.ARCHIVE_FILES.check(data.count(b"PK\x01\x02"))
        with _unpacking():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._packed = len(data)
        self._members: dict[str, zipfile.ZipInfo] = {}
        for member in self._zip.infolist():
            name = _member_name(member)
            if PureWindowsPath(name).drive or ".." in name.split("/"):
                raise FormatError(f"{name!r} lies outside the archive")
            if not name.endswith("/") and self._members.setdefault(_normal(name), member) is not member:
                raise FormatError(f"the archive holds {name!r} twice")

    def names(self) -> list[str]:
        return list(self._members)

    def _check_total(self, total: int) -> None:
        limits.check_unpacked(total, self._packed)

    def _size(self, name: str) -> int:
        return self._member(name).file_size

    def _read(self, name: str) -> bytes:
        member = self._member(name)
        if member.flag_bits & _ENCRYPTED:
            raise FormatError("the archive has a password; unpack it first")
        # Only with these two does zipfile unpack no more than it is asked for.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FormatError("the archive is not packed by the usual method, deflate; unpack it first")
        content = io.BytesIO()
        with _unpacking(), self._zip.open(member) as stream:
            shutil.copyfileobj(stream, content)
        return content.getvalue()

    def _member(self, name: str) -> zipfile.ZipInfo:
        if _normal(name) not in self._members:
            raise FormatError(f"{name!r} is missing from the archive")
        return self._members[_normal(name)]


def is_stray(name: str) -> bool:
    """What file managers and editors leave behind."""
    return any(piece.startswith((".", "~$")) or piece == "__MACOSX" for piece in name.split("/"))


def _folded(name: str) -> str:
    return normal_name(name).casefold()


def _normal(name: str) -> str:
    return posixpath.normpath(name).lstrip("/")


def _member_name(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:  # macOS writes UTF-8 without saying so; Windows writes a DOS code page
        name = decode_name(name.encode("cp437", "replace"))
        if not name.isprintable():
            name = decode_name(member.filename.encode("cp1252", "replace"))
    return name.replace("\\", "/")


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise FormatError(f"truncated, or not a ZIP archive: {error}") from error
