"""The viewer: one page that holds the meshes, their motion and the script that draws them."""

from __future__ import annotations

import json
from collections.abc import Iterator

from asap.model.plan import Plan
from asap.report.markup import Content, Html, asset, page, tag
from asap.report.summary import Summary, dimensions, instruction_lines, legend
from asap.report.viewer_scene import scene_of

_HELP = "Drag to turn, right-drag to pan, scroll to zoom. Click a part for its name."


def viewer_page(plan: Plan, title: str) -> bytes:
    summary = Summary(plan, title)
    panels: dict[str, list[Content]] = {
        "Stuck": [*_stuck(summary)],
        "Steps": [tag("ol.steps", _steps(summary))] * bool(plan.steps),
        "Parts": [tag("ul.parts", _parts(summary))],
        "Findings": [*summary.findings(), tag("h3", "Assumptions"), summary.assumptions()],
    }
    shown = [name for name, content in panels.items() if content]
    side = tag(
        "aside",
        tag("header", summary.heading(), summary.figures()),
        tag("nav", (tag("button", name, role="tab", data_panel=name.lower()) for name in shown), role="tablist"),
        (tag("section", panels[name], id=name.lower(), role="tabpanel", hidden="") for name in shown),
    )
    roles = ["moving", "held", "waiting"] * bool(plan.steps) + ["placed", *summary.stuck_roles]
    footer = tag("footer", legend(*roles), tag("p.quiet", _HELP))
    # With no "<" in it, nothing in a name can end the element.
    scene = Html(json.dumps(scene_of(summary), separators=(",", ":")).replace("<", "\\u003c"))
    return page(
        title,
        "viewer.css",
        side,
        tag("main", asset("viewer.html"), footer),
        tag("script", scene, id="scene", type="application/json"),
        script=asset("maths.js", "bodies.js", "drawing.js", "camera.js", "marks.js", "viewer.js"),
    )


def _stuck(summary: Summary) -> Iterator[Html]:
    lines = list(summary.failure())
    yield from lines[:1]
    if summary.stuck:
        yield tag("p.quiet", "None of these can be the last to go on. Pick one to see what stops it.")
        items = enumerate(summary.stuck.items())
        yield tag("ul", (tag("li", tag("b", name), tag("p.note", why.text), data_stuck=k) for k, (name, why) in items))
    yield from lines[1:]


def _steps(summary: Summary) -> Iterator[Html]:
    for instruction in summary.instructions:
        number = tag("span.step", instruction.step + 1)
        yield tag("li", number, tag("div", instruction_lines(instruction)), data_step=instruction.step)


def _parts(summary: Summary) -> Iterator[Html]:
    for kind in summary.kinds:
        text = tag("div", tag("b", kind.label), tag("p.note", ", ".join([dimensions(kind.size), *kind.details])))
        count = tag("span.quiet", f"\N{MULTIPLICATION SIGN} {len(kind.items)}")
        yield tag("li", tag("span.item", kind.number), text, count, data_parts=summary.numbers(kind.names))
