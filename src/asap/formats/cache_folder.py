"""A cache in a folder that the user names: one SQLite file of arrays, keyed by hashes. See docs/cache.md.

No fault in it reaches the caller. An entry that is not exactly what was written is worked out again.
"""

from __future__ import annotations

import hashlib
import json
import math
import sqlite3
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from asap.core.errors import InputError
from asap.model.cache import Arrays, Cache, Key
from asap.model.plan import StrPath

FILE = "asap-cache-1.sqlite"
MOST_BYTES = 500_000_000
_WAIT = 5.0  # s for another run to finish writing
_PENDING_BYTES = 20_000_000
_ROW_BYTES = 100  # beside the value
_COMPUTING = ("core", "recognition", "model", "geometry", "physics", "paths")  # the packages whose results are kept
_TABLE = "CREATE TABLE IF NOT EXISTS entries (key BLOB PRIMARY KEY, used REAL, size INTEGER, value BLOB)"


@contextmanager
def opened_cache(folder: StrPath, most_bytes: int = MOST_BYTES) -> Iterator[Cache]:
    with closing(FolderCache(Path(folder), most_bytes)) as cache:
        yield cache


class FolderCache(Cache):
    def __init__(self, folder: Path, most_bytes: int) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use {folder} as a cache: {error.strerror}") from None
        self._path, self._most_bytes, self._edition = folder / FILE, most_bytes, _edition()
        self._lock, self._pending, self._used = threading.RLock(), dict[bytes, bytes](), set[bytes]()
        self._pending_bytes, self._is_damaged = 0, False
        self._database = self._connected()
        if self._is_damaged:
            self.close()
            self._database = self._connected()

    def read(self, key: Callable[[], Key]) -> Arrays | None:
        name = self._name(key())
        with self._lock, self._forgiving():
            value = self._pending.get(name)
            if value is None and self._database is not None:
                (value,) = self._database.execute("SELECT value FROM entries WHERE key=?", (name,)).fetchone() or [None]
            if isinstance(value, bytes) and value[:32] == hashlib.sha256(name + value[32:]).digest():
                self._used.add(name)
                return _decoded(value[32:])
        return None

    def write(self, key: Callable[[], Key], result: Arrays) -> None:
        name, content = self._name(key()), _encoded(result)
        with self._lock:
            self._pending[name] = hashlib.sha256(name + content).digest() + content
            self._pending_bytes += len(content) + _ROW_BYTES
            if self._pending_bytes > _PENDING_BYTES:
                self._flush()

    def close(self) -> None:
        with self._lock:
            self._flush()
            if self._database is not None:
                self._database.close()
            if self._is_damaged:
                with suppress(OSError):
                    self._path.unlink()
            self._database, self._is_damaged = None, False

    def _connected(self) -> sqlite3.Connection | None:
        with self._forgiving():
            database = sqlite3.connect(self._path, _WAIT, check_same_thread=False)
            try:
                database.execute("PRAGMA synchronous=OFF")  # what a power cut spoils fails its checksum
                database.execute(_TABLE)
                database.execute("SELECT key, used, size, value FROM entries LIMIT 0")
            except sqlite3.Error:
                database.close()
                raise
            return database
        return None

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        """After a fault the run goes on without the file: it may be locked, read-only, full or damaged."""
        try:
            yield
        except (sqlite3.Error, ValueError, TypeError, struct.error) as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            self._is_damaged |= code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
            if (database := getattr(self, "_database", None)) is not None:
                database.close()
            self._database = None

    def _flush(self) -> None:
        """Write what is new, and drop what was used longest ago."""
        pending, used, now = self._pending, self._used, time.time()
        self._pending, self._used, self._pending_bytes = {}, set(), 0
        if (database := self._database) is None:
            return
        rows = ((name, now, len(value) + _ROW_BYTES, value) for name, value in pending.items())
        with self._forgiving(), database:
            database.executemany("UPDATE entries SET used=? WHERE key=?", ((now, name) for name in used))
            database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)", rows)
            if database.execute("SELECT total(size) FROM entries").fetchone()[0] > self._most_bytes:
                newer = "SELECT rowid, sum(size) OVER (ORDER BY used DESC, rowid DESC) AS kept FROM entries"
                older = f"SELECT rowid FROM ({newer}) WHERE kept > ?"
                database.execute(f"DELETE FROM entries WHERE rowid IN ({older})", (0.8 * self._most_bytes,))

    def _name(self, key: Key) -> bytes:
        pieces = [self._edition]
        for item in key:
            if isinstance(item, np.ndarray):
                pieces += [b"%b%a" % (item.dtype.str.encode(), item.shape), item.tobytes()]
            else:
                pieces.append(item if isinstance(item, bytes) else repr(item).encode())
        return hashlib.sha256(b"".join(b"%d:%b" % (len(piece), piece) for piece in pieces)).digest()


def _edition() -> bytes:
    """Changes with the code that works the results out, so that an upgrade never reads an old one."""
    root = Path(__file__).parents[1]
    sources = [path.read_bytes() for package in _COMPUTING for path in sorted((root / package).rglob("*.py"))]
    versions = [version(name).encode() for name in ("numpy", "numba", "scipy", "manifold3d")]
    return hashlib.sha256(b"\0".join(sources + versions)).digest()


def _encoded(arrays: Arrays) -> bytes:
    header = json.dumps([(array.dtype.str, array.shape) for array in arrays]).encode()
    return struct.pack("<I", len(header)) + header + b"".join(array.tobytes() for array in arrays)


def _decoded(content: bytes) -> Arrays:
    start, arrays = 4 + struct.unpack_from("<I", content)[0], []
    for kind, shape in json.loads(content[4:start]):
        arrays.append(np.frombuffer(content, kind, math.prod(shape), start).reshape(shape).copy())
        start += arrays[-1].nbytes
    return arrays
