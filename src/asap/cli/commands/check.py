"""`asap check`."""

import asap
from asap.cli.arguments import PlanFolder
from asap.cli.progress import status_line


def check(folder: PlanFolder) -> int:
    """Verify a plan's paths, stability and arm motion from its files alone.

    Example: asap check out
    """
    loaded = asap.load_plan(folder)
    with status_line() as show:
        show("checking")
        faults = asap.check(loaded)
    if faults:
        print("\n".join(faults))
        return 1
    checked = ["paths"]
    if loaded.gravity:
        checked.append("stability")
    if loaded.cell is not None:
        checked.append("arm motion")
    print(f"Valid: {', '.join(checked)}.")
    for joint in loaded.joints:
        if joint.is_assumed:
            print(f"Taken on trust: {joint}")
    return 0
