"""Which steps have to come before which, for the plan's own paths."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Literal

from asap.core.arrays import Array
from asap.core.transforms import from_pose
from asap.geometry.motions import group_collision, is_straight
from asap.geometry.scene import Parts, Scene
from asap.model.plan import Plan, Step, listed
from asap.paths.separations import ExtractionPath, line_out

Why = Literal["subassembly", "blocks", "touches"]

_STYLES: dict[Why, str] = {"subassembly": "bold", "blocks": "solid", "touches": "dashed"}


def precedences(plan: Plan) -> dict[tuple[int, int], Why]:
    """By pairs of step indices. An edge that others imply is left out, but a weaker kind never hides a stronger."""
    scene = Scene(plan.assembly, plan.tolerance)
    moved = [scene.indices(step.moved) for step in plan.steps]
    standing = [scene.indices(step.onto) for step in plan.steps]
    paths = [list(_paths_out(scene, step)) for step in plan.steps]
    edges: dict[tuple[int, int], Why] = {}
    firm, every = ([set[int]() for _ in plan.steps] for _ in range(2))  # each step's ancestors
    carried = set[int]()  # steps of a subassembly that has been taken: they are done apart from all that follows
    # The nearest first, so that an edge that is implied costs no sweep.
    for early, late in sorted(combinations(range(len(plan.steps)), 2), key=lambda pair: (pair[1], -pair[0])):
        if early in carried or not moved[early] <= moved[late] | standing[late]:
            continue
        if moved[early] <= moved[late]:
            carried.add(early)
        if early in firm[late]:
            continue
        if early in carried:
            edges[early, late] = "subassembly"
        elif _meets(scene, paths[early], moved[late]):
            edges[early, late] = "blocks"
        elif early not in every[late] and any(scene.neighbours[part] & moved[early] for part in moved[late]):
            edges[early, late] = "touches"
        else:
            continue
        every[late] |= {early, *every[early]}
        if edges[early, late] != "touches":
            firm[late] |= {early, *firm[early]}
    return dict(sorted(edges.items()))


def precedence_dot(plan: Plan) -> bytes:
    lines = ["digraph precedence {", "  rankdir=LR;", "  node [shape=box];"]
    lines += [f"  {k} [label={_quoted(f'{k}: {listed(step.moved)}')}];" for k, step in enumerate(plan.steps, 1)]
    for (early, late), why in precedences(plan).items():
        lines.append(f"  {early + 1} -> {late + 1} [why={why}, style={_STYLES[why]}];")
    return "\n".join([*lines, "}", ""]).encode(errors="replace")


def _paths_out(scene: Scene, step: Step) -> Iterator[tuple[list[int], list[Array]]]:
    """Each group's path outward, drawn out until it is clear of the whole product."""
    for move in step.moves:
        group, path = scene.indices(move.parts), [from_pose(at) for at in move.path]
        if len(path) > 1 and is_straight(path[:2]) and group != scene.everything:
            line = ExtractionPath.through(path)
            longer = line_out(scene, group, scene.everything - group, line.direction, line.lead)
            path = longer.path if longer.length > line.length else path
        yield sorted(group), path[::-1]


def _meets(scene: Scene, paths: list[tuple[list[int], list[Array]]], others: Parts) -> bool:
    return any(
        group_collision(scene, group, sorted(others), start, end, share=1.0) is not None
        for group, path in paths
        for start, end in pairwise(path)
    )


def _quoted(text: str) -> str:
    """In a label, Graphviz reads backslash codes and HTML entities."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + "".join(letter if letter.isprintable() else " " for letter in escaped) + '"'
