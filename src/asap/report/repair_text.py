"""How to reach a part, in words and as JSON."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

from asap.core.transforms import axis_angle, inverse, to_pose
from asap.geometry.scene import Scene
from asap.model.plan import Joint, listed
from asap.paths.separations import Separation
from asap.report.instructions import axis_words, counted, spoken
from asap.search.repair import Access


def access_json(scene: Scene, access: Access, joints: list[Joint]) -> dict[str, Any]:
    steps = [
        {
            "moves": [
                {"parts": scene.named(group), "path": [to_pose(at) for at in line.path[::-1]]}
                for group, line in way.moves
            ],
            "undo": [list(joint.parts) for joint in _undone(scene, way, joints)],
        }
        for way in access.ways
    ]
    first_moved = (name for way in access.ways for name in scene.named(way.moved & access.taken_off))
    removed = list(dict.fromkeys(first_moved))
    return {"remove": removed, "fewest": access.fewest, "joined": scene.named(access.joined), "steps": steps}


def describe_access(scene: Scene, part: str, access: Access, joints: list[Joint]) -> str:
    lines, present = [], scene.everything
    for number, way in enumerate(access.ways, 1):
        moving = scene.named(way.groups[0])
        others = {name: None for joint in _undone(scene, way, joints) for name in joint.parts if name not in moving}
        undo = f" First unfasten it from {listed([*map(spoken, others)])}." * bool(others)
        start = "From that group, take" if way.parts != present else "Take"
        lines.append(f"{number:3}. {start} {_move(scene, way)}.{undo}")
        present = way.staying
    if access.joined:
        lines.append(f"No way was found to part {spoken(part)} from {listed(scene.named(access.joined))}.")
    elif not access.taken_off:
        lines.append(f"No other part has to come off to reach {spoken(part)}.")
    else:
        least = "That is the fewest." if access.fewest else "Fewer may do; --timeout searches longer."
        lines.append(f"Take off {counted(len(access.taken_off), 'part')} to reach {spoken(part)}. {least}")
    return "\n".join([*lines, "This is geometry alone: hold or support what would fall."])


def _move(scene: Scene, way: Separation) -> str:
    (group, line), *others = way.moves
    names = listed([*map(spoken, scene.named(way.moved))])
    if others:
        return f"{names} out by moving them in turn; --json gives their paths"
    out, names = f"along {axis_words(line.direction)}", names + " together" * (len(group) > 1)
    if not len(line.lead):
        return f"{names} out {out}"
    turns = sum(axis_angle(end @ inverse(start))[1] for start, end in pairwise(line.path)) / math.tau
    how = f"turning by {turns:.1f} turns" if turns > 0.5 else f"turning by {360 * turns:.0f} degrees"
    return f"{names} out {out}, after {how if turns > 0.01 else 'a bent path'}; --json gives the path"


def _undone(scene: Scene, way: Separation, joints: list[Joint]) -> list[Joint]:
    sides = [set(scene.named(side)) for side in (way.staying, *way.groups)]
    return [joint for joint in joints if sum(not side.isdisjoint(joint.parts) for side in sides) == 2]
