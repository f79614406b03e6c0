"""The report: one HTML file with no script, for the screen and for paper."""

from __future__ import annotations

from collections.abc import Iterator

from asap.model.plan import Plan, listed
from asap.report.instructions import Instruction, grouped, spoken
from asap.report.kinds import Kind
from asap.report.markup import Content, Html, page, tag
from asap.report.pictures import Pictures
from asap.report.summary import Summary, dimensions, instruction_lines, legend

_MOST_STUCK_PICTURES = 12
_TIMES = "\N{MULTIPLICATION SIGN}"


def report_page(plan: Plan, title: str) -> bytes:
    summary, pictures = Summary(plan, title), Pictures(plan)
    sections: dict[str, list[Content]] = {
        "What is stuck": [*summary.failure(), *_stuck(summary, pictures)],
        "Design findings": [*summary.findings()],
        "Assumptions": [summary.assumptions()],
        "Parts": [*_parts(summary, pictures)],
        "Steps": [*_steps(summary, pictures)],
    }
    anchors = {name: name.split()[-1].lower() for name, content in sections.items() if content}
    links = tag("nav", (tag("a", name, href=f"#{anchor}") for name, anchor in anchors.items()))
    facts = tag("div", tag("p.quiet", "Assembly report"), summary.heading(), summary.figures(), links)
    header = tag("header", facts, pictures.overview(summary.stuck) if plan.assembly.parts else None)
    body = (tag("section", tag("h2", name), sections[name], id=anchor) for name, anchor in anchors.items())
    return page(f"{title}: assembly report", "report.css", header, body)


def _stuck(summary: Summary, pictures: Pictures) -> Iterator[Html]:
    if not summary.stuck:
        return
    yield tag("h3", "None of these can be the last to go on")
    yield legend(*summary.stuck_roles)
    # A part that is only blocked says less than one that is free and fails for another cause.
    stuck = sorted(summary.stuck.items(), key=lambda item: (item[1].check == "path", len(item[1].parts)))
    cards = (
        tag("article", tag("h3", name), pictures.stuck(name, reason), tag("p", reason.text))
        for name, reason in stuck[:_MOST_STUCK_PICTURES]
    )
    yield tag("div.cards", cards)
    yield tag("ul", (tag("li", tag("b", name), f": {reason.text}") for name, reason in stuck[_MOST_STUCK_PICTURES:]))


def _parts(summary: Summary, pictures: Pictures) -> Iterator[Html]:
    if not summary.kinds:
        return
    plan = summary.plan
    first_step = {name: k for k, step in reversed(list(enumerate(plan.steps, 1))) for name in step.moved}

    def row(kind: Kind) -> Html:
        steps = sorted({first_step[name] for name in kind.names if name in first_step})
        members = listed([item.name for item in kind.items], 8)
        bought = ["bought in"] * (len(kind.parts) > len(kind.items))
        notes = [", ".join([*bought, *kind.details]), members * (members != kind.label)]
        return tag(
            "tr",
            tag("td", tag("span.item", kind.number)),
            tag("td", pictures.thumbnail(kind)),
            tag("td", tag("b", kind.label), (tag("p.quiet", note) for note in notes if note)),
            tag("td.number", len(kind.items)),
            tag("td.number", dimensions(kind.size)),
            tag("td", ", ".join(map(str, steps))),
        )

    if len(summary.number_of) > 1:
        yield tag("figure", pictures.exploded(summary.kinds))
    titles = [tag("th", "Item"), tag("th"), tag("th", "Part"), tag("th.number", "Count"), tag("th.number", "Size")]
    head = tag("thead", tag("tr", titles, tag("th", "Steps" if plan.steps else None)))
    yield tag("table", head, tag("tbody", map(row, summary.kinds)))


def _steps(summary: Summary, pictures: Pictures) -> Iterator[Html]:
    plan = summary.plan
    if not plan.steps:
        return
    kind_of = {name: kind for kind in summary.kinds for name in kind.names}

    def card(run: list[Instruction]) -> Html:
        moved = [name for instruction in run for name in plan.steps[instruction.step].moved]
        needs = [
            tag("span.need", tag("span.item", k.number), _needed(k, moved))
            for k in dict.fromkeys(kind_of[name] for name in moved)
        ]
        numbers = "\N{EN DASH}".join(str(end) for end in sorted({run[0].step + 1, run[-1].step + 1}))
        heading = tag("h3", tag("span.step", numbers), needs if len(needs) <= 3 else f"{len(moved)} parts")
        lines = [tag("li", instruction_lines(instruction), value=instruction.step + 1) for instruction in run]
        return tag(
            "article.wide" if len(run) > 3 else "article",
            heading,
            pictures.steps([k.step for k in run]),
            tag("ol" if len(run) > 1 else "ol.single", lines),
        )

    yield legend("moving", "held", "placed")
    yield tag("p.quiet", "The outline shows where a part ends up. The axes are those of the CAD model.")
    cards = [card(run) for run in grouped(plan, summary.instructions, summary.kinds)]
    if plan.cell is not None:
        text = tag("p", "Lay the parts out where the robot expects them, with the rotary table empty.")
        cards.insert(0, tag("article", tag("h3", "Before you start"), pictures.cell(), text))
    yield tag("div.cards", cards)


def _needed(kind: Kind, moved: list[str]) -> str:
    names = [name for name in moved if name in kind.names]
    if len(kind.parts) > len(kind.items):
        count = len(names) * len(kind.items) // len(kind.parts)
        return spoken(kind.label) if count <= 1 else f"{count} {_TIMES} {kind.label}"
    return spoken(names[0]) if len(names) == 1 else f"{len(names)} {_TIMES} {kind.label}"
