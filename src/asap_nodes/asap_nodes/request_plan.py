"""Asks the sequence planner for a plan, and prints it. The exit status is 0 if there is one."""

from __future__ import annotations

import argparse

from asap_interfaces.action import PlanAssembly
from rclpy.action import ActionClient
from rclpy.utilities import remove_ros_args

from asap_nodes.base import Caller, run_program
from asap_nodes.goals import result_of
from asap_nodes.planner_options import OPTIONS, goal_fields


def _request() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("assembly", "saved-plan", "output"):
        parser.add_argument(f"--{name}", default="")
    for name, text in OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", default="", help=text)
    given = parser.parse_args(remove_ros_args()[1:])
    goal = PlanAssembly.Goal(
        assembly=given.assembly, saved_plan=given.saved_plan, output=given.output, **goal_fields(vars(given))
    )
    caller = Caller("request_plan")
    result = result_of(caller, ActionClient(caller.node, PlanAssembly, "plan_assembly"), goal)
    print(result.plan.summary or result.message)
    return 0 if result.code == result.SOLVED else 1


def main() -> None:
    run_program(_request)
