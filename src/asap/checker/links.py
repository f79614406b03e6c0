"""Whether the parts keep out of the links of the cell that are fixed, or stand on the table."""

from __future__ import annotations

from collections.abc import Iterator

from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.plan import Step, listed
from asap.model.transforms import from_pose
from asap.robot.furniture import Furniture


def link_faults(
    furniture: Furniture, scene: Scene, step: Step, standing: dict[Parts, Array], angle: float
) -> Iterator[str]:
    """`standing` has the groups on the table before the step, with their poses, and `angle` is the table's by then.

    What an arm carries through the air is checked with its motions.
    """
    pose, onto, moved = from_pose(step.pose), scene.indices(step.onto), scene.indices(step.moved)
    angles = [angle, *(trip.table_angle for trip in step.trips)]
    # The table turns before each trip. It carries the groups as they were until a part comes, and then the new one.
    arrival = len(step.before) + (step.arm is not None)
    turned_by_hand = any(task.action == "turn_over" for task in step.operator)
    riding = [(onto | moved, pose, angles[arrival:])]
    for parts, at in standing.items():
        if parts == onto and (step.before or turned_by_hand):
            riding.append((onto, pose, angles[len(step.before) : arrival + 1]))
            riding += [] if turned_by_hand else [(onto, at, angles[:2])]
        else:
            riding.append((parts, at, angles[: arrival + 1] if parts in (onto, moved) else angles))
    for parts, at, turned in riding:
        if link := furniture.at_place([scene.solids[part] for part in parts], at, 0.0, (min(turned), max(turned))):
            yield f"on the table, {listed(scene.named(parts))} would be inside the link {link}"
    for move in step.moves:
        solids, path = [scene.solids[part] for part in scene.indices(move.parts)], list(map(from_pose, move.path))
        if link := furniture.on_path(solids, pose, path, 0.0, (angles[arrival], angles[arrival])):
            yield f"the path of {listed(move.parts)} leads through the link {link}"
