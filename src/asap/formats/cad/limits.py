"""The most that an input may hold. docs/input.md lists these."""

from __future__ import annotations

from dataclasses import dataclass


class FormatError(Exception):
    """Why a file cannot be used. `scene.blaming` adds the file's name."""


@dataclass(frozen=True)
class Limit:
    most: int
    of: str
    advice: str

    def check(self, count: float) -> None:
        if count > self.most:
            raise FormatError(f"over the limit of {self.most:,} {self.of}; {self.advice}")


_COARSER = "export a coarser mesh, or one subassembly at a time"

BYTES = Limit(400_000_000, "bytes", _COARSER)
TRIANGLES = Limit(10_000_000, "triangles", _COARSER)
PARTS = Limit(10_000, "parts", "export one subassembly at a time")
NODES = Limit(50_000, "parts and subassemblies", PARTS.advice)
NESTING = Limit(100, "levels of nesting", "export a flatter assembly")
CONCAVE_CORNERS = Limit(5_000, "corners in a concave polygon", "export triangles")
ARCHIVE_FILES = Limit(50_000, "files in an archive", "pack only the product")
UNPACKED_BYTES = Limit(BYTES.most, "bytes once unpacked", _COARSER)
EXPANSION = Limit(200, "times its packed size", "no CAD file packs that well")
FREE_EXPANSION = 20_000_000  # bytes: a small archive may pack as well as it likes


def check_unpacked(unpacked: int, packed: int) -> None:
    UNPACKED_BYTES.check(unpacked)
    EXPANSION.check((unpacked > FREE_EXPANSION) * unpacked / packed)
