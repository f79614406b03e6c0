"""Sending one goal from a short program."""

from __future__ import annotations

import math
from typing import Any

from rclpy.action import ActionClient

from asap.model.errors import AsapError
from asap_nodes.base import Caller

STARTUP_TIME = 180.0  # s; a first start compiles


def result_of(caller: Caller, client: ActionClient, goal: Any) -> Any:
    if not caller.wait(client.server_is_ready, STARTUP_TIME):
        raise AsapError(f"no node offers the action after {STARTUP_TIME:g} s")

    def require_server() -> None:
        if not client.server_is_ready():
            raise AsapError("the node that ran the goal is gone")

    sent = client.send_goal_async(goal)
    if not caller.wait(sent.done, STARTUP_TIME, require_server):
        raise AsapError("the goal was not answered")
    answer = sent.result().get_result_async()
    caller.wait(answer.done, math.inf, require_server)
    return answer.result().result
