"""CPU time by stage, and peak memory, of planning. Each product runs in a new process.

python benchmarks/stages.py                        # generated products and the example
python benchmarks/stages.py gearbox.step --robot   # your own
"""

from __future__ import annotations

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

EXAMPLE = Path(__file__).parents[1] / "examples" / "winch.3mf"
STAGES = ("start-up", "reading", "finding contacts", "finding paths", "searching", "checking", "saving")
COUNTED_AS = {"trying turns and bent paths": "finding paths"}


def cpu_seconds() -> float:
    """Of this process and its children, since STEP files are meshed in a child."""
    return sum(os.times()[:4])


def measure(product: str, settings: dict[str, object]) -> dict[str, object]:
    import asap

    spent: Counter[str] = Counter()
    current, since = "start-up", 0.0

    def enter(stage: str, *_: int) -> None:
        nonlocal current, since
        now = cpu_seconds()
        spent[current] += now - since
        current, since = COUNTED_AS.get(stage, stage), now

    plan = asap.plan(product, asap.Options(**settings), progress=enter)
    enter("saving")
    with tempfile.TemporaryDirectory() as folder:
        asap.save_plan(plan, folder)
    enter("")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"parts": len(plan.assembly.parts), "status": plan.status, "stages": spent, "peak": peak}


def write_bolted_stack(path: Path, side: int) -> Path:
    """Three plates, clamped by a square grid of bolts with washers and nuts."""
    from manifold3d import Manifold

    def disc(radius: float, bottom: float, top: float, sides: int = 48) -> Manifold:
        return Manifold.cylinder(top - bottom, radius, radius, sides).translate((0, 0, bottom))

    places = [(30 * i + 15, 30 * j + 15, 0) for i in range(side) for j in range(side)]
    plate = Manifold.cube((30 * side, 30 * side, 8))
    for place in places:
        plate -= disc(4.3, -1, 9).translate(place)
    solids = {f"plate{k}": plate.translate((0, 0, 8 * k)) for k in range(3)}
    for k, place in enumerate(places):
        solids[f"bolt{k}"] = (disc(4, 0, 36) + disc(7.5, -5, 0, 6)).translate(place)
        solids[f"washer{k}"] = (disc(8, 24, 25.6) - disc(4.2, 23, 27)).translate(place)
        solids[f"nut{k}"] = (disc(7.5, 25.6, 32, 6) - disc(4, 25, 33)).translate(place)
    path.mkdir()
    for name, solid in solids.items():
        mesh = solid.to_mesh()
        lines = [f"v {x} {y} {z}" for x, y, z in mesh.vert_properties[:, :3]]
        (path / f"{name}.obj").write_text("\n".join(lines + [f"f {a} {b} {c}" for a, b, c in mesh.tri_verts + 1]))
    return path


def run(product: Path, settings: dict[str, object]) -> str:
    command = [sys.executable, __file__, str(product), "--measure", json.dumps(settings)]
    started = time.monotonic()
    output = subprocess.run(
        command, stdout=subprocess.PIPE, check=True, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    )
    wall, result = time.monotonic() - started, json.loads(output.stdout)
    times = [*(result["stages"].get(stage, 0) for stage in STAGES), sum(result["stages"].values()), wall]
    name = product.stem + ", robot" * bool(settings.get("robot"))
    cells = [name, result["parts"], result["status"], *(f"{each:.2f}" for each in times), round(result["peak"] / 1e6)]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("products", nargs="*", type=Path)
    parser.add_argument("--units")
    parser.add_argument("--hands", type=int, default=3)
    parser.add_argument("--robot", action="store_true")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(str(args.products[0]), json.loads(args.measure))))
        return

    run(EXAMPLE, {"robot": True})  # so that no row includes compiling
    columns = ["product", "parts", "status", *STAGES, "CPU s", "wall s", "peak MB"]
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    settings = {"units": args.units, "hands": args.hands, "robot": args.robot}
    with tempfile.TemporaryDirectory() as scratch:
        cases = [(product, settings) for product in args.products]
        if not cases:
            cases = [(EXAMPLE, settings), (EXAMPLE, {**settings, "robot": True})]
            cases += [(write_bolted_stack(Path(scratch) / f"stack_{n}x{n}", n), settings) for n in (2, 5)]
        for case in cases:
            print(run(*case), flush=True)


if __name__ == "__main__":
    main()
