"""`asap remove`."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import asap
from asap.cli.arguments import Base, Input, JsonFlag, Units
from asap.cli.parameters import Argument, Option
from asap.cli.progress import status_line
from asap.cli.stopping import Halt, halting
from asap.core.errors import InputError, Stopped


def remove(
    source: Input,
    part: Annotated[
        str, Argument(metavar="PART", help="The part or subassembly to reach; `asap inspect` lists the names.")
    ],
    units: Units = None,
    base: Base = None,
    timeout: Annotated[float, Option(metavar="SECONDS", help="For the whole command.")] = 120.0,
    as_json: JsonFlag = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write a service sheet: .pdf or .html.")
    ] = None,
) -> int:
    """Find the fewest parts to take off to reach one, for a repair.

    Example: asap remove gearbox.step bearing_2
    """
    from asap.core.deadline import Deadline
    from asap.formats.atomic import write_atomically
    from asap.formats.plan_file import require_writable

    if output is not None:
        if output.suffix.lower() not in (".pdf", ".html", ".htm"):
            raise InputError(f"cannot write {output}: its name must end in .pdf or .html")
        require_writable(output.parent)
    options, deadline = asap.Options(units=units, base=base, timeout=timeout), Deadline(timeout)
    from asap.planning.problem import Problem
    from asap.recognition.joints import find_joints
    from asap.report.repair_text import access_json
    from asap.report.service import Service
    from asap.search.repair import Repair

    repair, joints, cause = None, [], ""
    with status_line() as show:
        try:
            with halting(timeout):
                show("reading")
                problem = Problem(source, options, deadline)
                scene, wanted = problem.scene, problem.scene.indices(problem.scene.assembly.members(part))
                show("finding contacts")
                scene.prepare(None, deadline)
                joints = find_joints(scene, problem.options)
                show("searching")
                threads = problem.precedence.held_by_threads()
                rules = replace(problem.constraints, before=[*problem.constraints.before, *threads])
                repair = Repair(scene, _with_unit(problem.units, wanted), rules, min(wanted), deadline)
                repair.run()
        except (Halt, Stopped) as stop:
            cause = f"{stop} before a way was found" + "; --timeout gives it longer" * (str(stop) == "out of time")
    if repair is None or repair.best is None:
        if repair is not None and not cause:
            deadline.lift()
            reason = repair.ladder.straight.why_blocked(repair.unit, scene.everything - repair.unit)
            held = reason.text if reason else "held by the project's rules"
            cause = f"it is {held}, and taking off other parts does not free it"
        failure = f"No way to reach {part}: {cause}."
        print(json.dumps({"part": part, "remove": None, "message": failure}) if as_json else failure)
        return 1
    for note in scene.assumptions:
        print(f"Warning: {note}", file=sys.stderr)
    deadline.lift()
    service = Service(problem, part, repair.best, joints)
    if as_json:
        print(json.dumps({"part": part, **access_json(scene, repair.best, joints)}))
    else:
        print(service.as_text())
    if output is not None:
        from asap.report.service_sheet import service_page, service_pdf

        write = service_pdf if output.suffix.lower() == ".pdf" else service_page
        write_atomically(output, write(service, service.plan.guidance.title or source.resolve().stem))
        print(f"Wrote {output}.", file=sys.stderr)
    return int(bool(repair.best.joined))


def _with_unit(units: list[frozenset[int]], wanted: frozenset[int]) -> list[frozenset[int]]:
    """A subassembly comes out whole."""
    shared = [unit for unit in units if unit & wanted]
    return units if len(shared) == 1 else [*(unit for unit in units if unit not in shared), wanted.union(*shared)]
