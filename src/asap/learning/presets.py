"""The sizes of the networks, and how long they are trained."""

from __future__ import annotations

from dataclasses import dataclass

from asap.core.errors import unknown_name


@dataclass(frozen=True)
class Preset:
    sizes: dict[str, int]  # the arguments of the network's class
    epochs: int
    batch: int  # states, or insertions
    rate: float


PRESETS = {
    "gnn": {
        "small": Preset({"hidden": 64, "heads": 8, "points": 48}, 30, 160, 3e-3),
        "paper": Preset({"hidden": 512, "heads": 8, "points": 1000}, 150, 160, 1e-3),
    },
    "past": {
        "small": Preset(
            {"hidden": 48, "heads": 4, "blocks": 4, "points": 24, "blueprint": 96, "tokens": 16, "neighbours": 6},
            20,
            48,
            3e-3,
        ),
        "paper": Preset(
            {
                "hidden": 256,
                "heads": 8,
                "blocks": 8,
                "points": 512,
                "blueprint": 1024,
                "tokens": 1024,
                "neighbours": 20,
            },
            100,
            32,
            3e-4,
        ),
    },
    "rap": {
        "small": Preset({"channels": 8, "hidden": 64}, 14, 32, 1e-3),
        "paper": Preset({"channels": 32, "hidden": 256}, 50, 64, 1e-3),
    },
}


def preset_of(network: str, name: str) -> Preset:
    if network not in PRESETS:
        raise unknown_name("network", network, PRESETS)
    if name not in PRESETS[network]:
        raise unknown_name("preset", name, PRESETS[network])
    return PRESETS[network][name]
