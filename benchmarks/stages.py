"""Runs one `asap` command, and writes the CPU time, wall time and peak memory of each stage as JSON. See speed.py.

python benchmarks/stages.py RESULT.json plan gearbox.step -o out
"""

import json
import os
import pkgutil
import resource
import sys
import threading
import time
from functools import wraps
from pathlib import Path

from cost import MEGABYTE

# Time in a stage that another calls counts for the inner one alone.
STAGES = {
    "start-up": [],
    "reading": ["planning.problem:read_assembly"],
    "fasteners": ["planning.problem:fastening_of"],
    "contacts": ["geometry.scene:Scene.__init__", "geometry.scene:Scene.prepare", "planning.preparing:find_joints"],
    "paths": [
        "search.teardown:Teardown.pull_straight",
        "search.teardown:Teardown.climb",
        "search.tree:DisassemblyTree._first_trial",
    ],
    "statics": ["physics.statics.stability:Statics.falling"],
    "poses": ["search.resting_poses:RestingPoses.first", "search.resting_poses:RestingPoses.resting"],
    "grasps": ["robot.tools.parallel_jaw:ParallelJaw.sample"],
    "IK": ["robot.ik:NumericalIk.on_table", "robot.ik:NumericalIk.in_cell", "robot.ik:NumericalIk.follow"],
    "arm": ["skills.pick_and_place:PickAndPlace.plan_step"],
    "search": ["planning.pipeline:Pipeline.run"],
    "check": ["planning.incumbent:Incumbent.first_fault"],
    "output": ["formats.plan_saving:save_outcome", "report.text:describe_plan"],
}


def cpu_seconds():
    """Of this process and its children, since STEP files are meshed in a child."""
    return time.process_time() + sum(os.times()[2:4])


class Clock:
    def __init__(self):
        self.spent = {stage: {"cpu": 0.0, "wall": 0.0, "peak": 0.0} for stage in STAGES}
        self.stack, self.cpu, self.wall = ["start-up"], 0.0, time.monotonic() - cpu_seconds()

    def read(self):
        own, cpu, wall = self.spent[self.stack[-1]], cpu_seconds(), time.monotonic()
        own["cpu"], own["wall"] = own["cpu"] + cpu - self.cpu, own["wall"] + wall - self.wall
        if len(self.stack) > 1 or not own["peak"]:  # what follows the stages is not start-up's memory
            own["peak"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MEGABYTE
        self.cpu, self.wall = cpu, wall

    def timed(self, stage, function):
        @wraps(function)
        def run(*arguments, **named):
            if threading.current_thread() is not threading.main_thread():
                return function(*arguments, **named)
            self.read()
            self.stack.append(stage)
            try:
                return function(*arguments, **named)
            finally:
                self.read()
                self.stack.pop()

        return run


def main():
    from asap import cli

    result, clock = Path(sys.argv.pop(1)), Clock()
    cli.tune_process()
    for stage, names in STAGES.items():
        for module, _, path in (name.partition(":") for name in names):
            owner, _, name = path.rpartition(".")
            holder = pkgutil.resolve_name(f"asap.{module}:{owner}")
            setattr(holder, name, clock.timed(stage, getattr(holder, name)))
    try:
        cli.main()
    finally:
        result.write_text(json.dumps(clock.spent))


if __name__ == "__main__":
    main()
