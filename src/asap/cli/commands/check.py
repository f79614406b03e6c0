"""`asap check`."""

import asap
from asap.cli.arguments import PlanFolder
from asap.cli.progress import status_line


def check(folder: PlanFolder) -> int:
    """Verify a plan's paths, stability and arm motion from its files alone.

    Example: asap check out
    """
    from asap.checker.joints import is_assumed

    loaded = asap.load_plan(folder)
    with status_line() as show:
        show("checking")
        faults = asap.check(loaded)
    checked = ["paths", *["stability"] * loaded.gravity, *["arm motion"] * (loaded.cell is not None)]
    print("\n".join(faults) or f"Valid: {', '.join(checked)}.")
    for joint in [] if faults else filter(is_assumed, loaded.joints):
        print(f"Taken on trust: {joint}")
    return 1 if faults else 0
