"""The kernels' object files: those that came with the package, and those that were compiled on this machine.

Each names the sources that it was made from, with their hash, and begins with a checksum. One that is stale or damaged
is passed over.
"""

from __future__ import annotations

import json
import os
import platform
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from asap.core.errors import InputError
from asap.formats.atomic import write_atomically

SHIPPED = Path(__file__).with_name("shipped.d")
PLATFORM = f"{sys.platform}-{platform.machine()}"
_PACKAGE = Path(__file__).parents[2]
_DECORATORS = b"\nfrom asap.geometry.compiled import "
_BUILDERS = ("geometry/compiled.py", "geometry/kernels/building.py", "geometry/kernels/entry.py")
_IMPORT = re.compile(rb"^from asap\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_CONSTANT = re.compile(rb"\b[A-Z][A-Z\d_]*\b")


class ObjectCode(NamedTuple):
    content: bytes
    needs: list[str]  # the symbols that it takes from the process
    sources: list[str]  # within the package


def sources_of(module: str) -> list[str]:
    """The module, those whose compiled code it may call, and those whose constants Numba may freeze into it."""
    sources = [module.removeprefix("asap.").replace(".", "/") + ".py"]
    for source in sources:  # it grows on the way
        for imported, names in _IMPORT.findall(_text_of(source)):
            other = imported.decode().replace(".", "/") + ".py"
            is_new = other not in sources and other not in _BUILDERS and bool(_text_of(other))
            if is_new and (_DECORATORS in _text_of(other) or _CONSTANT.search(names)):
                sources.append(other)
    return [*sources, *_BUILDERS]


def find(symbol: str) -> ObjectCode | None:
    return next(filter(None, (_read(folder / symbol) for folder in _folders_to_read())), None)


def keep(symbol: str, code: ObjectCode) -> None:
    if (folder := cache_folder()) is not None:
        with suppress(InputError):  # it is compiled again next time
            write(folder / symbol, code)


def write(path: Path, code: ObjectCode) -> None:
    header = json.dumps([code.needs, code.sources, edition(code.sources)]).encode()
    content = header + b"\n" + code.content
    write_atomically(path, zlib.crc32(content).to_bytes(4) + content)


def edition(sources: list[str]) -> int:
    return zlib.crc32(b"\0".join(map(_text_of, sources)))


@cache
def cache_folder() -> Path | None:
    """The first that can be written; None if there is none."""
    import tempfile

    for folder in _cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def processor() -> tuple[str, str]:
    """Its name and its features, in LLVM's words."""
    from llvmlite import binding as llvm

    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return "generic", ""


def _folders_to_read() -> Iterator[Path]:
    yield SHIPPED / PLATFORM
    if (folder := cache_folder()) is not None:
        yield folder


def _cache_folders() -> Iterator[Path]:
    """For this installation and this processor, since machines may share a home folder."""
    own = Path(
        f"asap-{zlib.crc32(os.fsencode(_PACKAGE)):08x}", f"{PLATFORM}-{zlib.crc32(str(processor()).encode()):08x}"
    )
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / own
    yield _PACKAGE / "__pycache__" / own
    with suppress(RuntimeError):  # a user may have no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache") / own


def _read(path: Path) -> ObjectCode | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    if len(stored) <= 4 or zlib.crc32(stored[4:]).to_bytes(4) != stored[:4]:
        return None
    header, _, content = stored[4:].partition(b"\n")
    needs, sources, made_from = json.loads(header)
    return ObjectCode(content, needs, sources) if made_from == edition(sources) else None


@cache
def _text_of(source: str) -> bytes:
    try:
        return (_PACKAGE / source).read_bytes()
    except OSError:
        return b""
