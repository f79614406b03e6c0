"""The flags that say how to plan, which `plan` and `batch` share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from asap.cli.arguments import Base, Detect, Friction, JointFlags, Loose, Method, Units, Up
from asap.cli.parameters import Option
from asap.model.options import DENSITY, FRICTION, HANDS, Options, name_pairs


def _options(
    units: Units = None,
    robot: Annotated[bool, Option("--robot", help="Also plan grasps and arm motion.")] = False,
    cell: Annotated[Path | None, Option(metavar="FILE", help="The robot's cell; implies --robot.")] = None,
    hands: Annotated[int | None, Option(metavar="N", help="The moving part, plus parts held; 2 by default.")] = None,
    no_vice: Annotated[bool, Option("--no-vice", help="Never clamp the main part in a vice.")] = False,
    base: Base = None,
    up: Up = None,
    no_gravity: Annotated[bool, Option("--no-gravity", help="Plan the geometry only.")] = False,
    friction: Friction = None,
    density: Annotated[float | None, Option(metavar="KG/M3", help="Of all parts; 2700 by default.")] = None,
    joints: JointFlags = None,
    loose: Loose = None,
    detect_joints: Detect = True,
    overlaps: Annotated[
        list[str] | None, Option("--overlap", metavar="A:B", help="These two may overlap deeply. Repeatable.")
    ] = None,
    tolerance: Annotated[float | None, Option(metavar="MM", help="How far a moving part may cut into another.")] = None,
    method: Method = "auto",
    search: Annotated[str, Option(metavar="dfs|beam", help="How to walk the tree of orders.")] = "dfs",
    order: Annotated[
        str,
        Option(metavar="outside-in|volume|contacts|random|gnn|past", help="Which part to try taking off first."),
    ] = "outside-in",
    objective: Annotated[
        str, Option(metavar="time|first|effort|quality|robust", help="What makes one plan better than another.")
    ] = "time",
    weights: Annotated[
        str | None, Option(metavar="FILE", help="From asap train; or none, for robust without its network.")
    ] = None,
    budget: Annotated[int | None, Option(metavar="N", help="The most (state, part, pose) checks.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same plan.")] = 0,
) -> Options:
    return Options(
        units=units,
        gravity=not no_gravity,
        hands=HANDS if hands is None else hands,
        vice=not no_vice,
        base=base,
        up=up,
        friction=FRICTION if friction is None else friction,
        density=DENSITY if density is None else density,
        joints=name_pairs(joints),
        loose=name_pairs(loose),
        detect_joints=detect_joints,
        overlaps=name_pairs(overlaps),
        tolerance=None if tolerance is None else tolerance / 1e3,
        stability=method,
        search=search,
        order=order,
        objective=objective,
        weights=weights,
        budget=budget,
        robot=robot,
        cell=cell,
        seed=seed,
    )


def with_plan_flags(command: Callable[..., int]) -> Callable[..., int]:
    """Puts the flags in the place of the command's parameter `options`."""
    flags, own = inspect.signature(_options).parameters, inspect.signature(command).parameters

    @wraps(command)
    def run(**given: Any) -> int:
        return command(options=_options(**{name: given.pop(name) for name in flags}), **given)

    parameters = [each for name in own for each in (flags.values() if name == "options" else [own[name]])]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
