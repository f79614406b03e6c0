"""Times planning through running nodes against planning in this process: benchmark.py ASSEMBLY [UNITS]."""

import statistics
import sys
import tempfile
import time

from asap_interfaces.action import PlanAssembly
from rclpy.action import ActionClient

import asap
from asap_nodes.base import Caller, run_program
from asap_nodes.goals import result_of
from asap_nodes.plans import plan_id

ROUNDS = 7


def compare() -> int:
    assembly, units = [*sys.argv[1:], ""][:2]
    caller = Caller("benchmark")
    planner = ActionClient(caller.node, PlanAssembly, "plan_assembly")
    alone, through_nodes = [], []
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        for _ in range(1 + ROUNDS):  # the first warms both up
            started = time.monotonic()
            asap.save_plan(asap.plan(assembly, asap.Options(robot=True, units=units or None)), ours)
            between = time.monotonic()
            result = result_of(caller, planner, PlanAssembly.Goal(assembly=assembly, units=units, output=theirs))
            alone.append(between - started)
            through_nodes.append(time.monotonic() - between)
            if result.plan.id != plan_id(asap.load_plan(ours)):
                raise asap.AsapError(f"the nodes did not find the same plan: {result.message}")
    one, many = statistics.median(alone[1:]), statistics.median(through_nodes[1:])
    print(f"Median of {ROUNDS}: {one:.2f} s in one process, {many:.2f} s through the nodes, {many / one:.2f} times.")
    return 0


if __name__ == "__main__":
    run_program(compare)
