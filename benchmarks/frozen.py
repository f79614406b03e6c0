"""Whether a change to the code leaves plans as they were, byte for byte.

    python benchmarks/frozen.py DIR [NAME ...]

A plan that DIR lacks is written there, and any other is compared. So run it before the change, and again after it.
The last digits of a plan depend on the processor, which is why no plans are kept with the code.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import asap

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
import products  # noqa: E402


def example(name):
    return asap.read_assembly(ROOT / "examples" / name)


def cases(scratch):
    """Each has a product, and the options that make it use one more part of the planner."""
    with_fixtures = scratch / "cell.yaml"
    with_fixtures.write_text((ROOT / "config" / "cell.yaml").read_text() + "fixtures: [tray, nest]\n")
    one_arm = {"robot": True, "up": "z"}
    two_arms = {**one_arm, "cell": ROOT / "config" / "cell_dual.yaml"}
    made = products.assemble
    return {
        "plain": (example("winch.3mf"), {}),
        "no_gravity": (made(products.twist_lock()), {"gravity": False}),
        "partial": (made(products.jar() | {"copy": products.jar()["block"]}), {}),
        "no_plan": (example("soma_3.3mf"), {"hands": 1, "up": "z"}),
        "turn_over": (made(products.capped_pair()), {"hands": 1}),
        "beam_search": (example("soma_7.3mf"), {"search": "beam", "up": "z"}),
        "objective": (example("soma_4.3mf"), {"objective": "quality", "up": "z"}),
        "one_arm": (example("winch.3mf"), {"robot": True}),
        "effort": (made(products.overhang()), {**one_arm, "objective": "effort"}),
        "operator": (made(products.bolted_shelf()), {"robot": True}),
        "subassembly": (made(products.shut_in_pin()), {**one_arm, "base": "tray"}),
        "screw": (made(products.threaded_pair()), one_arm),
        "push": (example("drawer.3mf"), one_arm),
        "two_arms": (example("soma_3.3mf"), two_arms),
        "handover": (made(products.pointed_pin()), two_arms),
        "arms_turn": (
            made(products.capped_pair()),
            {**two_arms, "up": None, "hands": 1, "joints": [("left", "right")]},
        ),
        "nest": (made(products.overhang()), {**one_arm, "cell": with_fixtures}),
        "tray": (made(products.pointed_pin()), {**one_arm, "cell": with_fixtures}),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    args = parser.parse_args()
    changed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for name, (product, options) in cases(Path(scratch)).items():
            if args.names and name not in args.names:
                continue
            started = time.process_time()
            plan = asap.plan(product, asap.Options(jobs=1, **options))
            seconds = time.process_time() - started
            frozen = args.folder / name / "plan.json"
            if frozen.exists():
                asap.save_plan(plan, args.folder / "latest" / name)
                is_same = frozen.read_bytes() == (args.folder / "latest" / name / "plan.json").read_bytes()
                verdict = "same" if is_same else "CHANGED"
                changed += not is_same
            else:
                asap.save_plan(plan, frozen.parent)
                verdict = "frozen"
            print(f"{name:12} {plan.status:8} {seconds:5.1f} CPU s  {verdict}", flush=True)
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())
