"""Whether the waiting parts, the product and the fixtures each have room."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from asap.checks.path import are_apart
from asap.checks.trips.following import ON_PATH, is_at, rests
from asap.core.transforms import apply, from_pose, translation
from asap.geometry.pockets import is_round
from asap.model.cell import WorkCell
from asap.model.plan import Plan, listed
from asap.model.state import initial_state
from asap.robot.arms import Arms
from asap.robot.collisions import Obstacles
from asap.robot.fixtures import has_room, may_have_nest, stands_in
from asap.robot.furniture import fits_on_table
from asap.robot.replay import ReplayedStep


def bench_faults(plan: Plan, arms: Arms) -> Iterator[str]:
    waiting = arms.on_bench(initial_state(plan))
    trays = [arms.scene.indices(fixture.parts) for fixture in plan.fixtures if fixture.kind == "tray"]
    in_trays = [waiting[group] for group in trays if group in waiting]
    yield from _pickup_faults(arms.cell, list(waiting.values()), in_trays)
    for group in waiting.values():
        if link := arms.furniture.on_bench(group.solids[0], group.cell_from_assembly, 0.0):
            yield f"{group.solids[0].name} waits inside the link {link}"


def fixture_faults(plan: Plan, arms: Arms) -> Iterator[str]:
    waiting = arms.on_bench(initial_state(plan))
    bench = translation([0.0, 0.0, -arms.cell.settings.pickup.z])
    first = plan.steps[0]
    places = {("tray", group): bench @ each.cell_from_assembly for group, each in waiting.items()}
    if may_have_nest(plan):
        places["nest", arms.scene.indices(first.moved)] = from_pose(first.pose)
    for fixture in plan.fixtures:
        group = arms.scene.indices(fixture.parts)
        name = f"the {fixture.kind} of {fixture.parts[0]}"
        solid = arms.solid(group)
        place = places.get((fixture.kind, group))
        if place is None or not is_at(from_pose(fixture.pose), place, solid) or not is_round(fixture, solid):
            yield f"{name} does not fit round it"
        elif fixture.kind == "tray" and not rests(solid, place, 0.0) and not stands_in(plan, arms, fixture):
            yield f"{name} does not keep it from falling"
        elif not has_room(plan, arms, fixture, 0.0):
            yield f"{name} is in the way"


def table_faults(arms: Arms, replayed: ReplayedStep) -> Iterator[str]:
    scene, step = arms.scene, replayed.step
    standing = replayed.after.on("table")
    pose = standing.pop(frozenset(step.onto + step.moved))
    points = apply(pose, scene.hull_points(scene.indices(step.onto + step.moved)))
    if not fits_on_table(arms.cell, points):
        yield "the product does not fit on the rotary table"
    for group, at in standing.items():
        others = scene.indices(group)
        if not are_apart(points, apply(at, scene.hull_points(others)), [pose[:3, 3] - at[:3, 3]], 0.0):
            yield f"it is built where {listed(scene.named(others))} already stand"


def _pickup_faults(cell: WorkCell, waiting: list[Obstacles], in_trays: list[Obstacles]) -> Iterator[str]:
    area = cell.settings.pickup
    boxes = {}
    for group in waiting:
        solid = group.solids[0]
        pose = group.cell_from_assembly
        points = apply(pose, solid.hull)
        low, high = boxes[solid.name] = points.min(axis=0), points.max(axis=0)
        inside = all(a - 1e-6 <= low[k] and high[k] <= b + 1e-6 for k, (a, b) in enumerate((area.x, area.y)))
        if not inside or not (rests(solid, pose, area.z) or (group in in_trays and abs(low[2] - area.z) <= ON_PATH)):
            yield f"{solid.name} does not lie at rest in the pickup area"
    for (a, (low_a, high_a)), (b, (low_b, high_b)) in combinations(boxes.items(), 2):
        if ((low_a < high_b) & (low_b < high_a)).all():
            yield f"{a} and {b} wait in the same place"
