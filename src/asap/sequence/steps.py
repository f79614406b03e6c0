"""From a branch of the disassembly tree to a plan's steps, or to an account of why there is none."""

from __future__ import annotations

import numpy as np

from asap.geometry.scene import Scene
from asap.model.options import Options
from asap.model.plan import Failure, Move, OperatorTask, Step
from asap.model.transforms import to_pose, translation
from asap.sequence.tree import Node, Removal


def steps_of(leaf: Node, scene: Scene, robot: bool) -> list[Step]:
    removals, steps = leaf.removals(), []
    for previous, removal in zip([None, *removals], removals):
        path = [to_pose(translation(offset)) for offset in removal.line.offsets]
        pose = removal.world_from_assembly
        step = Step(
            onto=scene.named(removal.onto),
            moves=[Move(parts=[scene.names[removal.part]], path=path)],
            pose=to_pose(np.eye(4) if pose is None else pose),
            held=scene.named(removal.held),
            arm=removal.arm,
            operator=_tasks(removal, previous is not None and previous.turned, scene) if robot else [],
        )
        steps.append(step)
    return steps


def _tasks(removal: Removal, turned: bool, scene: Scene) -> list[OperatorTask]:
    name, held, tasks = scene.names[removal.part], scene.named(removal.held), []
    if turned:
        text = f"Turn the product into its next pose, keeping its parts together, so that {name} can go on."
        tasks.append(OperatorTask(action="turn_over", parts=scene.named(removal.onto), instruction=text))
    if held:
        tasks.append(
            OperatorTask(action="hold", parts=held, instruction=f"Hold {', '.join(held)} while {name} goes on.")
        )
    if removal.by_hand is not None:
        text = f"Put {name} in place by hand: {removal.by_hand.text}."
        tasks.append(OperatorTask(action="place", parts=[name], instruction=text))
    return tasks


def failure_at(node: Node, scene: Scene, options: Options, summary: str, hints: list[str]) -> Failure:
    """What stops the parts that are left at `node`, and the flags that may help."""
    checks = {reason.check for reason in node.reasons.values()}
    hints = list(hints)
    if checks == {"path"} and options.base is not None:
        hints.append(f"--base keeps {options.base} still; the rest may come free without it")
    if "stability" in checks:
        hints.append(f"--hands {options.hands + 1} lets one more part be held")
        hints.append("--joint A:B declares two parts screwed, glued or pressed together")
        hints.append(f"--friction sets the coefficient, which was {options.friction:g}")
    if checks & {"stability", "table"}:
        if options.up is not None or options.base is not None:
            hints.append("without --up and --base, the product may be turned over between steps")
        hints.append("--no-gravity plans the geometry alone")
    return Failure(
        summary=summary,
        stuck={scene.names[part]: node.reasons[part] for part in sorted(node.reasons)},
        removed=[scene.names[removal.part] for removal in reversed(node.removals())],
        hints=hints,
    )
