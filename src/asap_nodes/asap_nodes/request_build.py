"""Has the executor run the published plan once it is approved. The exit status is 0 if it was built."""

from __future__ import annotations

import argparse
import math
from functools import partial
from typing import Any

from asap_interfaces.action import ExecutePlan
from asap_interfaces.msg import ExecutorState, Plan
from asap_interfaces.srv import ApprovePlan
from rclpy.action import ActionClient
from rclpy.utilities import remove_ros_args

from asap.interface.data import AsapError
from asap_nodes.base import LATCHED, Caller, run_program
from asap_nodes.goals import STARTUP_TIME, result_of
from asap_nodes.reminder import Reminder


def _request() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--approve", action="store_true", help="approve the plan without review")
    parser.add_argument("--once", action="store_true", help="stop after one run, or after a rejection")
    options = parser.parse_args(remove_ros_args()[1:])
    caller = Caller("request_build")
    latest: dict[str, Any] = {}
    caller.node.create_subscription(Plan, "plan", lambda plan: latest.update(plan=plan), LATCHED)
    caller.node.create_subscription(ExecutorState, "executor/state", lambda state: latest.update(state=state), LATCHED)
    approval = caller.node.create_client(ApprovePlan, "approve_plan")
    executor = ActionClient(caller.node, ExecutePlan, "execute_plan")
    reminder = Reminder(partial(print, flush=True))
    reminder.begin("waiting for the executor")
    print("Waiting for the executor.", flush=True)
    if not caller.wait(lambda: len(latest) == 2, STARTUP_TIME, reminder.remind):
        raise AsapError("there is no executor" if "plan" in latest else "no plan is published")

    plan_id = latest["plan"].id
    if options.approve:
        verdict = ApprovePlan.Request(plan_id=plan_id, approve=True)
        response = caller.call(approval, verdict, STARTUP_TIME, reminder.remind)
        if response is None or not response.success:
            raise AsapError(response.message if response else "the executor does not answer")
    else:
        request = f"\"{{plan_id: '{plan_id}', approve: true}}\""
        command = f"ros2 service call /asap/approve_plan asap_interfaces/srv/ApprovePlan {request}"
        print(f"Waiting for approval. Click the yellow ball in RViz, or run:\n  {command}", flush=True)

    def follow_the_run() -> None:
        reminder.begin(_activity(latest["state"]))
        reminder.remind()

    while True:
        caller.wait(lambda: latest["state"].approved_plan or (options.once and latest["state"].rejected_plan), math.inf)
        if not (plan_id := latest["state"].approved_plan):
            print("The plan was rejected.")
            return 1
        latest["state"] = ExecutorState()  # a run uses its approval up
        result = result_of(caller, executor, ExecutePlan.Goal(plan_id=plan_id), follow_the_run)
        print(f"{'Done' if result.code == result.DONE else 'Failed'}: {result.message}", flush=True)
        if options.once:
            return 0 if result.code == result.DONE else 1


def _activity(state: ExecutorState) -> str | None:
    if state.state in (state.PAUSED, state.WAITING_FOR_OPERATOR):
        return None
    return f"in step {state.step}: {state.phase}" if state.step else "checking the plan and the cell"


def main() -> None:
    run_program(_request)
