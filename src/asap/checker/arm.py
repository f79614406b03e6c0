"""Whether the arm's saved trajectories really fetch each part and carry it along its path, touching nothing."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from asap.checker.following import ON_PATH, is_at, rests
from asap.checker.links import link_faults
from asap.checker.motion import are_apart
from asap.checker.trips import TripChecker
from asap.geometry.pockets import is_round
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Array
from asap.model.cell import WorkCell
from asap.model.deadline import Deadline
from asap.model.plan import Plan, Step, listed
from asap.model.state import initial_state
from asap.model.transforms import apply, from_pose, translation
from asap.physics.statics import Statics
from asap.robot.arm_check import fits_on_table
from asap.robot.arms import Arms
from asap.robot.collisions import Obstacles
from asap.robot.fixtures import has_room, may_have_nest, stands_in
from asap.robot.joining import why_not_by_arm
from asap.robot.replay import replay
from asap.sequence.fitting import in_the_way


def arm_faults(plan: Plan, cell: WorkCell, scene: Scene, statics: Statics, deadline: Deadline) -> Iterator[str]:
    arms = Arms(cell, scene)
    if problem := arms.why_unusable():
        yield problem
    waiting = arms.on_bench(initial_state(plan))
    trays = [scene.indices(fixture.parts) for fixture in plan.fixtures if fixture.kind == "tray"]
    yield from _layout_faults(cell, list(waiting.values()), [waiting[group] for group in trays if group in waiting])
    for group in waiting.values():
        if link := arms.furniture.on_bench(group.solids[0], group.cell_from_assembly, 0.0):
            yield f"{group.solids[0].name} waits inside the link {link}"
    checker = TripChecker(plan, arms, statics)
    if broken := list(checker.limit_faults()):
        yield from broken  # wild positions would make the dense tests endless
        return
    for replayed in replay(plan):
        deadline.check()
        step = replayed.step
        joined = scene.indices(step.onto + step.moved)
        standing = {scene.indices(group): pose for group, pose in replayed.after.on("table").items()}
        pose = standing.pop(joined)
        found = [*link_faults(arms, replayed), *_table_faults(cell, scene, joined, pose, standing)]
        found += checker.step_faults(replayed)
        if step.arm and plan.rule_set > 1:
            found += _insertion_faults(plan, scene, statics, step)
        yield from (f"step {replayed.index + 1}: {fault}" for fault in dict.fromkeys(found))
    yield from _fixture_faults(plan, arms, waiting)


def _insertion_faults(plan: Plan, scene: Scene, statics: Statics, step: Step) -> Iterator[str]:
    moved, onto, path = scene.indices(step.moved), scene.indices(step.onto), [*map(from_pose, step.moves[0].path)]
    if problem := why_not_by_arm(scene, plan.joints, moved, onto, path):
        yield f"the arm cannot put {listed(step.moved)} in: {problem}"
    if blockers := in_the_way(scene, statics.rest(onto, from_pose(step.pose), scene.indices(step.held)), moved, path):
        yield f"{listed(step.moved)} would run into {listed(scene.named(blockers))}, where that has settled"


def _fixture_faults(plan: Plan, arms: Arms, waiting: dict[Parts, Obstacles]) -> Iterator[str]:
    bench, first = translation([0.0, 0.0, -arms.cell.settings.pickup.z]), plan.steps[0]
    places = {("tray", group): bench @ each.cell_from_assembly for group, each in waiting.items()}
    if may_have_nest(plan):
        places["nest", arms.scene.indices(first.moved)] = from_pose(first.pose)
    for fixture in plan.fixtures:
        group, name = arms.scene.indices(fixture.parts), f"the {fixture.kind} of {fixture.parts[0]}"
        solid, place = arms.solid(group), places.get((fixture.kind, group))
        if place is None or not is_at(from_pose(fixture.pose), place, solid) or not is_round(fixture, solid):
            yield f"{name} does not fit round it"
        elif fixture.kind == "tray" and not rests(solid, place, 0.0) and not stands_in(plan, arms, fixture):
            yield f"{name} does not keep it from falling"
        elif not has_room(plan, arms, fixture, 0.0):
            yield f"{name} is in the way"


def _table_faults(cell: WorkCell, scene: Scene, parts: Parts, pose: Array, beside: dict[Parts, Array]) -> Iterator[str]:
    points = apply(pose, scene.hull_points(parts))
    if not fits_on_table(cell, points):
        yield "the product does not fit on the rotary table"
    for others, at in beside.items():
        if not are_apart(points, apply(at, scene.hull_points(others)), [pose[:3, 3] - at[:3, 3]], 0.0):
            yield f"it is built where {listed(scene.named(others))} already stand"


def _layout_faults(cell: WorkCell, waiting: list[Obstacles], in_trays: list[Obstacles]) -> Iterator[str]:
    area, boxes = cell.settings.pickup, {}
    for group in waiting:
        solid, pose = group.solids[0], group.cell_from_assembly
        points = apply(pose, solid.hull)
        low, high = boxes[solid.name] = points.min(axis=0), points.max(axis=0)
        inside = all(a - 1e-6 <= low[k] and high[k] <= b + 1e-6 for k, (a, b) in enumerate((area.x, area.y)))
        if not inside or not (rests(solid, pose, area.z) or (group in in_trays and abs(low[2] - area.z) <= ON_PATH)):
            yield f"{solid.name} does not lie at rest in the pickup area"
    for (a, (low_a, high_a)), (b, (low_b, high_b)) in combinations(boxes.items(), 2):
        if ((low_a < high_b) & (low_b < high_a)).all():
            yield f"{a} and {b} wait in the same place"
