"""An account of what could not be separated, and of what may help."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from asap.geometry.scene import Parts, Scene
from asap.model.options import Options
from asap.model.plan import Failure, Reason, listed


def explain(scene: Scene, options: Options, failure: Failure, reasons: Mapping[Parts, Reason]) -> Failure:
    """The failure, with why each group cannot be the last to go on, and with the hints that follow from that."""
    stuck: dict[str, Reason] = {}
    for group in sorted(reasons, key=lambda group: (len(group), sorted(group))):
        first, *others = scene.named(group)
        reason = reasons[group]
        text = f"together with {listed(others, 3)}, {reason.text}" if others else reason.text
        stuck.setdefault(first, Reason(reason.check, text, reason.parts, reason.places))
    hints = _hints({reason.check for reason in reasons.values()}, options)
    return replace(failure, stuck=stuck, hints=[*failure.hints, *hints])


def _hints(checks: set[str], options: Options) -> Iterator[str]:
    if "stability" in checks:
        yield f"--hands {options.hands + 1} lets one more part be held"
        yield "--joint A:B declares two parts screwed, glued or pressed together"
        yield f"--friction sets the coefficient, which was {options.friction:g}"
    if checks & {"stability", "table"}:
        if options.up is not None or options.base is not None:
            yield "without --up and --base, the product may be turned over between steps"
        yield "--no-gravity plans the geometry alone"
