"""Taking over what a plan leaves to the operator. It comes after the search, which so prefers the plainest steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

from asap.model.plan import TURNED_BY_HAND, Plan, Step
from asap.model.transforms import from_pose
from asap.robot.easing import eased
from asap.robot.fixtures import with_fixtures
from asap.robot.handover import handed_over
from asap.robot.holds import with_arms_holding
from asap.robot.pushing import pushed_home
from asap.robot.steadying import from_a_tray, steadied_by_nest
from asap.robot.turning import turned_over
from asap.robot.workshop import Workshop, brought_by, line_of


def better_plans(shop: Workshop, rivals: Iterable[Plan], is_valid: Callable[[Plan], bool]) -> Iterator[Plan]:
    """Ever fewer operator tasks, and then more fixtures. A rival with more tasks may end with fewer."""
    best = shop.plan
    for plan in chain([best], rivals):
        for found in _relieved(replace(shop, plan=plan)):
            if _rank(found) < _rank(best) and is_valid(found):
                notes = (note for note in found.assumptions if note != TURNED_BY_HAND or _with_task(found, "turn_over"))
                yield (best := replace(found, assumptions=list(notes)))
        if not best.operator_steps:
            return


def _rank(plan: Plan) -> tuple[int, int]:
    return plan.operator_steps, -len(plan.fixtures)


def _relieved(shop: Workshop) -> Iterator[Plan]:
    """The plan, each time with fewer operator tasks; and last, with all the fixtures that the cell allows."""
    plan, kinds = shop.plan, shop.robot.arms.cell.settings.fixtures
    for action, attempt in (("place", _placed), ("turn_over", turned_over)):
        for index in _with_task(plan, action):
            if step := attempt(shop, plan.steps, index):
                yield (plan := replace(plan, steps=[*plan.steps[:index], step, *plan.steps[index + 1 :]]))
    if len(shop.robot.arms.models) > 1:
        for steps in with_arms_holding(shop, plan.steps):
            yield (plan := replace(plan, steps=steps))
    # Fixtures come last, since they are fitted between the motions.
    if "nest" in kinds and (nested := steadied_by_nest(replace(shop, plan=plan))):
        yield (plan := nested)
    for index in _with_task(plan, "place") if "tray" in kinds else ():
        if _suits_an_arm(shop, plan.steps[index]) and (propped := from_a_tray(replace(shop, plan=plan), index)):
            yield (plan := propped)
    if kinds:
        yield with_fixtures(plan, shop.robot.arms, kinds)


def _with_task(plan: Plan, action: str) -> list[int]:
    return [index for index, step in enumerate(plan.steps) if any(task.action == action for task in step.operator)]


def _suits_an_arm(shop: Workshop, step: Step) -> bool:
    moved, onto = map(shop.robot.arms.scene.indices, (step.moved, step.onto))
    return len(step.moves) == 1 and not shop.robot.why_not(moved, onto, list(map(from_pose, step.moves[0].path)))


def _placed(shop: Workshop, steps: list[Step], index: int) -> Step | None:
    step, indices = steps[index], shop.robot.arms.scene.indices
    moved, onto, line = indices(step.moved), indices(step.onto), line_of(step)
    if not _suits_an_arm(shop, step):
        return None
    if pushed := pushed_home(shop, steps, index):
        return pushed
    if len(shop.robot.arms.models) == 1:
        return None
    job = shop.job(steps, index)
    line = eased(shop.robot.arms.scene, moved, onto, line, job.world_from_assembly)
    choices = shop.robot.grasps_of(moved, job.built_at).choices(onto, job.world_from_assembly, line)
    for way_in, trip in shop.deliveries(shop.mover(2), job, line, shop.gripping(choices, moved, step.moved[0])):
        return brought_by(step, way_in, trip)
    if len(shop.statics.bodies(moved)) == 1:
        for way_in, (*before, trip) in handed_over(shop, job, moved, onto, step.moved[0], line):
            return replace(brought_by(step, way_in, trip), before=before)
    return None
