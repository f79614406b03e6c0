"""What a project file says about a product, with its patterns turned into part names."""

from __future__ import annotations

from dataclasses import dataclass, field

Names = list[str]


@dataclass(frozen=True, kw_only=True)
class Rules:
    up: str | None = None
    friction: float | None = None
    density: float | None = None
    densities: dict[str, float] = field(default_factory=dict)
    masses: dict[str, float] = field(default_factory=dict)
    fixed: Names = field(default_factory=list)
    preassembled: list[Names] = field(default_factory=list)
    by_pattern: list[Names] = field(default_factory=list)  # those of `preassembled` that a pattern helped to name
    # Between two single parts, or else between those of the two lists that touch.
    joints: list[tuple[Names, Names]] = field(default_factory=list)
    loose: list[tuple[Names, Names]] = field(default_factory=list)
    overlaps: list[tuple[Names, Names]] = field(default_factory=list)
    threads: list[tuple[Names, Names]] = field(default_factory=list)  # screws, and what bears their threads
    separate: Names = field(default_factory=list)  # never part of a bought-in unit
    before: list[tuple[str, str]] = field(default_factory=list)
