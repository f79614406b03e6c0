"""`asap doctor`."""

import json
import os
import platform
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

from asap.cli import probes
from asap.cli.arguments import JsonFlag
from asap.cli.progress import status_line


def doctor(as_json: JsonFlag = False) -> int:
    """Say which optional parts work here, and how to get the others.

    Example: asap doctor
    """
    with status_line() as show, ThreadPoolExecutor(os.cpu_count()) as pool:
        show("trying each part")
        outcomes = list(pool.map(probes.attempt, probes.PROBES))
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    if as_json:
        print(json.dumps({"system": system, "parts": [asdict(outcome) for outcome in outcomes]}))
    else:
        print(system)
        for outcome in outcomes:
            verdict = "works" if outcome.works else "BROKEN" if outcome.required else "no"
            print(f"{verdict:7} {outcome.name:10} {outcome.use:22} {outcome.detail}")
            if outcome.remedy:
                print(f"{'':18} -> {outcome.remedy}")
    return int(any(outcome.required and not outcome.works for outcome in outcomes))
