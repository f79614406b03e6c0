"""Standard threads, with the sizes of the heads and nuts that go with them."""

from __future__ import annotations

import re
from dataclasses import dataclass

INCH = 0.0254


@dataclass(frozen=True)
class Thread:
    name: str
    diameter: float  # nominal
    pitch: float  # the coarse one, unless the name gives another
    cap_head: float  # the diameter of a socket cap screw's head
    flats: tuple[float, ...]  # across a nut or a hexagon head

    @property
    def is_metric(self) -> bool:
        return self.name.startswith("M")

    @property
    def cores(self) -> tuple[float, float]:
        """From the root of a screw's thread to the tap drill, with a little to spare."""
        return self.diameter - 1.35 * self.pitch, self.diameter - 0.75 * self.pitch


# In mm: the diameter and pitch (ISO 261), the cap head (ISO 4762) and the flats (ISO 4032, then DIN 934).
_METRIC = [
    (1.6, 0.35, 3, 3.2),
    (2, 0.4, 3.8, 4),
    (2.5, 0.45, 4.5, 5),
    (3, 0.5, 5.5, 5.5),
    (4, 0.7, 7, 7),
    (5, 0.8, 8.5, 8),
    (6, 1, 10, 10),
    (8, 1.25, 13, 13),
    (10, 1.5, 16, 16, 17),
    (12, 1.75, 18, 18, 19),
    (14, 2, 21, 21, 22),
    (16, 2, 24, 24),
    (20, 2.5, 30, 30),
    (24, 3, 36, 36),
    (30, 3.5, 45, 46),
    (36, 4, 54, 55),
]
# In inches: the size, its diameter, threads per inch, the cap head (ASME B18.3) and the flats (B18.6.3, B18.2).
_UNIFIED = [
    ("#2", 0.086, 56, 0.140, 3 / 16),
    ("#4", 0.112, 40, 0.183, 1 / 4),
    ("#6", 0.138, 32, 0.226, 5 / 16),
    ("#8", 0.164, 32, 0.270, 11 / 32),
    ("#10", 0.190, 24, 0.312, 3 / 8),
    ("1/4", 1 / 4, 20, 3 / 8, 7 / 16),
    ("5/16", 5 / 16, 18, 15 / 32, 1 / 2),
    ("3/8", 3 / 8, 16, 9 / 16, 9 / 16),
    ("1/2", 1 / 2, 13, 3 / 4, 3 / 4),
    ("5/8", 5 / 8, 11, 15 / 16, 15 / 16),
    ("3/4", 3 / 4, 10, 9 / 8, 9 / 8),
]
THREADS = [
    *(
        Thread(f"M{size:g}", size / 1e3, pitch / 1e3, head / 1e3, tuple(across / 1e3 for across in flats))
        for size, pitch, head, *flats in _METRIC
    ),
    *(
        Thread(f"{size}-{count}", diameter * INCH, INCH / count, head * INCH, (flats * INCH,))
        for size, diameter, count, head, flats in _UNIFIED
    ),
]

_METRIC_NAME = re.compile(r"(?<![A-Za-z0-9])M(\d{1,2}(?:[.,]\d)?)(?!\d)", re.IGNORECASE)
_UNIFIED_NAME = re.compile(r"(?<![\d/.])#?(\d{1,2}(?:[/_]\d{1,2})?)\"?-(\d\d)(?!\d)")
_FINE_COUNTS = {"#2": 64, "#4": 48, "#6": 40, "#8": 36, "#10": 32, "1/4": 28, "5/16": 24, "3/8": 24, "1/2": 20}


def named_thread(name: str) -> Thread | None:
    """The thread that words such as `M5x10`, `#6-32` or `1/4-28` name."""
    by_size = {thread.name.partition("-")[0]: thread for thread in THREADS}
    for size in _METRIC_NAME.findall(name):
        if thread := by_size.get(f"M{size.replace(',', '.')}"):
            return thread
    for size, count in _UNIFIED_NAME.findall(name):
        size = f"#{size}" if size.isdigit() else size.replace("_", "/")
        if (thread := by_size.get(size)) and thread.name == f"{size}-{count}":
            return thread
        if thread and _FINE_COUNTS.get(size) == int(count):
            return Thread(f"{size}-{count}", thread.diameter, INCH / int(count), thread.cap_head, thread.flats)
    return None
