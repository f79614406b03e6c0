"""How the real cell is driven: the optional `hardware` key of a cell file. See docs/cell-file.md."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class HardwareSettings:
    speed: float = 0.25  # share of the planned speed
    tool_mass: float = 1.025  # UFACTORY's figures for a 2F-140 with its coupling
    tool_centre_of_mass: float = 0.073  # from the flange, along its axis
    tool_length: float = 0.244
    collision_sensitivity: int = 3  # the controller's own, from 1 to 5
    max_lag: float = 0.02  # rad of any joint from its commands of the last 0.1 s

    force_source: Literal["torques", "sensor"] = "torques"
    force_limit: float = 25.0
    search_radius: float = 0.0015  # 0 for no search
    search_pitch: float = 0.0003

    table: Literal["fixed", "operator", "dynamixel"] = "operator"
    table_port: str = ""
    table_baud: int = 57600
    table_id: int = 1
    table_zero: float = 0.0  # the servo's angle when the table is at 0

    def problems(self) -> Iterator[str]:
        for key in ("tool_mass", "tool_length", "max_lag", "force_limit", "search_pitch", "table_baud"):
            if getattr(self, key) <= 0:
                yield f"hardware.{key} must be more than 0, not {getattr(self, key)}"
        ranges = {
            "speed": (0.01, 1),
            "collision_sensitivity": (1, 5),
            "search_radius": (0, 0.003),
            "table_id": (0, 252),
        }
        for key, (low, high) in ranges.items():
            if not low <= getattr(self, key) <= high:
                yield f"hardware.{key} must be from {low} to {high}, not {getattr(self, key)}"
        if 0 < 20 * self.search_pitch < self.search_radius:
            yield "hardware.search_pitch must be at least a twentieth of hardware.search_radius"
