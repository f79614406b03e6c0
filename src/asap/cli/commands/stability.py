"""`asap stability`."""

import json
from dataclasses import asdict

import asap
from asap.cli.arguments import Base, Detect, Friction, Input, JointFlags, JsonFlag, Loose, Method, Units, Up
from asap.cli.progress import status_line
from asap.model.options import FRICTION, name_pairs


def stability(
    source: Input,
    units: Units = None,
    friction: Friction = None,
    base: Base = None,
    up: Up = None,
    joints: JointFlags = None,
    loose: Loose = None,
    detect_joints: Detect = True,
    method: Method = "auto",
    as_json: JsonFlag = False,
) -> int:
    """Say whether the product stands as modelled, and what to hold if not.

    Example: asap stability arch/ --units m --friction 0.7
    """
    options = asap.Options(
        units=units,
        friction=FRICTION if friction is None else friction,
        stability=method,
        base=base,
        up=up,
        detect_joints=detect_joints,
        joints=name_pairs(joints),
        loose=name_pairs(loose),
    )
    with status_line() as show:
        show("finding contacts and forces")
        result = asap.stability(source, options)
    if as_json:
        print(json.dumps(asdict(result)))
    else:
        print(
            "It stands."
            if result.stable
            else f"These fall: {', '.join(result.falling)}.\nHold: {', '.join(result.hold)}."
        )
        for line in result.assumptions:
            print(f"Assumed: {line}")
    return 0
