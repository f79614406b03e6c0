"""`asap diff`."""

import json
from pathlib import Path
from typing import Annotated

import asap
from asap.cli.arguments import JsonFlag
from asap.cli.parameters import Argument


def diff(
    old: Annotated[Path, Argument(metavar="OLD", help="The folder of the earlier plan.")],
    new: Annotated[Path, Argument(metavar="NEW", help="The folder of the later plan.")],
    as_json: JsonFlag = False,
) -> int:
    """Say which parts came, went, moved or changed between two plans, and which steps follow from that.

    Example: asap diff rev_a rev_b
    """
    plans = asap.load_plan(old), asap.load_plan(new)
    from asap.report.differences import PlanDifference

    difference = PlanDifference(*plans)
    print(json.dumps(difference.as_json()) if as_json else difference.as_text())
    return 0
