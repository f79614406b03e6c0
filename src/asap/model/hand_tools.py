"""The hand tool that turns a fastener, and how much room it takes."""

from __future__ import annotations

from dataclasses import dataclass

from asap.model.fasteners import Fastener
from asap.model.threads import INCH

# By the thread's diameter in mm: the hex key for a cap head, a low head and a set screw, and the Torx size.
_KEYS = {
    1.6: (1.5, 0.9, 0.7, 5),
    2: (1.5, 1.3, 0.9, 6),
    2.5: (2, 1.5, 1.3, 8),
    3: (2.5, 2, 1.5, 10),
    4: (3, 2.5, 2, 20),
    5: (4, 3, 2.5, 25),
    6: (5, 4, 3, 30),
    8: (6, 5, 4, 45),
    10: (8, 6, 5, 50),
    12: (10, 8, 6, 55),
    16: (14, 10, 8, 70),
    20: (17, 12, 10, 90),
}
_KEY_COLUMNS = {"cap": 0, "headless": 2}
_CROSSES = ((2.05, "PH0"), (3.05, "PH1"), (5.05, "PH2"), (float("inf"), "PH3"))


@dataclass(frozen=True)
class HandTool:
    name: str
    radius: float  # of the shaft or the socket that comes in along the axis
    flats: float = 0.0  # of a key or a spanner, which can also be turned from the side
    grips_outside: bool = False  # as a spanner does


def tool_for(fastener: Fastener) -> HandTool:
    """Sizes are named only for threads that have them in a table."""
    size, thread = fastener.diameter * 1e3, fastener.thread
    if fastener.drive == "hand":
        return HandTool("fingers", 0.0)
    if fastener.drive == "spanner" or fastener.kind != "screw":
        flats = fastener.flats or (thread.flats[0] if thread else 1.6 * fastener.diameter)
        is_inch = thread is not None and not thread.is_metric
        name = f"{flats / INCH:.3g} in spanner" if is_inch else f"{round(flats * 2e3) / 2:g} mm spanner"
        return HandTool(name, 0.75 * flats, flats, grips_outside=True)
    row = _KEYS.get(round(size, 1)) if thread and thread.is_metric else None
    shaft = max(0.42 * fastener.diameter, 0.0009)
    if fastener.drive == "hex socket":
        flats = row[_KEY_COLUMNS.get(fastener.head or "", 1)] / 1e3 if row else 0.6 * fastener.diameter
        return HandTool(f"{flats * 1e3:g} mm hex key" if row else "hex key", 0.58 * flats, flats)
    if fastener.drive == "torx":
        return HandTool(f"T{row[3]:g} Torx driver" if row else "Torx driver", shaft, 0.8 * fastener.diameter)
    if fastener.drive == "cross":
        return HandTool(f"{next(name for most, name in _CROSSES if size <= most)} screwdriver", shaft)
    return HandTool("flat screwdriver", shaft)
