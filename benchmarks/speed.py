"""The tables of speed and memory in docs/benchmarks.md. Each figure is of a whole command, in a new process.

python benchmarks/speed.py                                  # generated machines and the example
python benchmarks/speed.py gearbox.step --flags=--robot     # your own products
python benchmarks/speed.py --tables jobs cache
"""

import argparse
import json
import shlex
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from cost import measure
from machine import machine, write_folder
from stacks import laminations, wall
from stages import STAGES

import asap

EXAMPLE = Path(__file__).parents[1] / "examples" / "winch.3mf"
FINE = 416  # sides of a circle; ten times the triangles


def cost_of(*arguments, **environment):
    cost = measure(*arguments, **environment)
    if cost.status not in (0, 1) or "Traceback" in cost.errors:
        sys.exit(cost.errors)
    return cost


@dataclass
class Case:
    name: str
    source: Path
    flags: list[str]
    scratch: Path

    def plan(self, output, *flags, through=("-m", "asap")):
        return cost_of(*through, "plan", self.source, "-o", self.scratch / output, *self.flags, *flags)

    def units(self):
        return self.flags[self.flags.index("--units") :][:2] if "--units" in self.flags else []

    def floor(self):
        """To start, and to read the product."""
        return cost_of("-m", "asap", "inspect", self.source, *self.units())

    def same(self, first, second):
        plans = {(self.scratch / output / "plan.json").read_bytes() for output in (first, second)}
        return "yes" if len(plans) == 1 else "NO"


def print_table(title, columns, rows):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|", flush=True)
    for row in rows:
        cells = (
            f"{cell:.{2 if cell < 10 else 1 if cell < 100 else 0}f}" if type(cell) is float else cell for cell in row
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def stage_tables(cases):
    results, facts = [], []
    for case in cases:
        stages = case.scratch / "stages.json"
        whole = case.plan("out", "--jobs=1", through=(Path(__file__).with_name("stages.py"), stages))
        results.append((case.name, json.loads(stages.read_text()), whole, case.floor()))
        plan, check = asap.load_plan(case.scratch / "out"), cost_of("-m", "asap", "check", case.scratch / "out")
        triangles, verdict = sum(len(part.faces) for part in plan.assembly.parts), ("passes", "fails")[check.status]
        facts.append([case.name, len(plan.assembly.parts), f"{triangles:,}", plan.status, verdict, check.cpu])
    print_table("Products", ["Product", "Parts", "Triangles", "Status", "`asap check`", "Its CPU s"], facts)
    for key, title in (("cpu", "CPU s"), ("wall", "Wall s"), ("peak", "Peak MB by the end of each stage")):
        rows = (
            [name, *(spent[stage][key] or "" for stage in STAGES), getattr(whole, key), getattr(floor, key)]
            for name, spent, whole, floor in results
        )
        print_table(f"{title}, with one job", ["Product", *STAGES, "all", "floor"], rows)


def jobs_table(cases):
    def row(case):
        one, two = case.plan("one", "--jobs=1"), case.plan("two", "--jobs=2")
        return [case.name, one.wall, two.wall, one.wall / two.wall, case.same("one", "two")]

    print_table("Wall s", ["Product", "`--jobs 1`", "`--jobs 2`", "Ratio", "Same plan"], map(row, cases))


def cache_table(cases):
    def row(case):
        product, cache = asap.read_assembly(case.source, *case.units()[1:]), f"--cache={case.scratch / 'cache'}"
        case = replace(case, source=case.scratch / f"parts of {case.name}", flags=[*case.flags, "--units=mm"])
        write_folder(product, case.source)
        case.plan("first", cache, "--jobs=1")
        part = sorted(product.parts, key=lambda part: len(part.faces))[len(product.parts) // 2]
        middle = part.vertices.mean(axis=0)
        write_folder(asap.Assembly((replace(part, vertices=middle + 0.998 * (part.vertices - middle)),)), case.source)
        without, again = case.plan("without", "--jobs=1"), case.plan("again", cache, "--jobs=1")
        floor = cost_of("-m", "asap", "inspect", case.source).cpu
        return [case.name, without.cpu, again.cpu, without.cpu / again.cpu, floor, case.same("without", "again")]

    columns = ["Product", "No cache", "With it", "Ratio", "Floor", "Same plan"]
    print_table("CPU s, after one part has shrunk by 0.2 %", columns, map(row, cases))


def growth_table(scratch):
    def row(make):
        cases = [Case("", write_folder(make(n), scratch / f"{make.__name__}{n}"), [], scratch) for n in (100, 1000)]
        small, large = (case.plan("grown").cpu for case in cases)
        return [make.__name__, small, large, large / small, asap.load_plan(scratch / "grown").status]

    columns = ["Product", "100 parts", "1,000 parts", "Ratio", "Status"]
    print_table("CPU s, with default flags", columns, map(row, (wall, laminations, machine)))


def start_table(scratch):
    def first_and_second(*flags):
        command = ("-m", "asap", "plan", EXAMPLE, "-o", scratch / "out", *flags)
        folder = str(scratch / f"compiled{len(flags)}")
        first, second = (cost_of(*command, NUMBA_CACHE_DIR=folder).wall for _ in range(2))
        return [" ".join(["`asap plan`", *flags]), first, second]

    helps = sorted(cost_of("-m", "asap", "--help").wall for _ in range(9))
    rows = [["`asap --help`, the median of 9", "", helps[4]], first_and_second(), first_and_second("--robot")]
    print_table("Wall s", ["Command", "First run", "Later"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("products", nargs="*", type=Path)
    parser.add_argument("--flags", default="", help="for asap plan")
    parser.add_argument(
        "--tables", nargs="+", choices=(tables := ["stages", "jobs", "cache", "growth", "start"]), default=tables
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch, flags = Path(folder), shlex.split(arguments.flags)

        def generated(name, *sizes):
            return Case(name, write_folder(machine(*sizes), scratch / name), flags, scratch)

        winch = Case("winch, robot", EXAMPLE, ["--robot"], scratch)
        winch.plan("out")  # so that no other row includes compiling
        every = large = edited = [Case(path.stem, path, flags, scratch) for path in arguments.products]
        if not every:
            edited = [generated("100", 100), generated("100, fine", 100, FINE)]
            large = [generated("1,000", 1000), generated("1,000, fine", 1000, FINE)]
            every = [winch, *edited, *large]
        printers = {"stages": (stage_tables, every), "jobs": (jobs_table, large), "cache": (cache_table, edited)}
        printers |= {"growth": (growth_table, scratch), "start": (start_table, scratch)}
        for name in arguments.tables:
            printer, subject = printers[name]
            printer(subject)


if __name__ == "__main__":
    main()
