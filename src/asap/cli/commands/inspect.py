"""`asap inspect`."""

import json

import asap
from asap.cli.arguments import Input, JsonFlag, Units
from asap.cli.progress import status_line


def inspect(source: Input, units: Units = None, as_json: JsonFlag = False) -> int:
    """Show what was read: the tree, a bill of materials, the joints, and any warnings.

    Example: asap inspect gearbox.step
    """
    from asap.report.contents import Contents

    with status_line() as show:
        show("reading")
        contents = Contents(asap.read_assembly(source, units))
    print(json.dumps(contents.as_json()) if as_json else contents.as_text())
    return 0
