"""Sending one goal from a short program."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from unique_identifier_msgs.msg import UUID

from asap.interface.data import AsapError
from asap_nodes.base import REPEAT_AFTER, Caller

STARTUP_TIME = 180.0  # s; a first start compiles


def result_of(caller: Caller, client: ActionClient, goal: Any, meanwhile: Callable[[], None] = lambda: None) -> Any:
    """Requests are repeated, because DDS drops an answer to a client that it has not fully discovered."""
    if not caller.wait(client.server_is_ready, STARTUP_TIME, meanwhile):
        raise AsapError(f"no node offers the action after {STARTUP_TIME:g} s")

    def require_server() -> None:
        meanwhile()
        if not client.server_is_ready():
            raise AsapError("the node that ran the goal is gone")

    handle = ClientGoalHandle(client, UUID(uuid=list(uuid.uuid4().bytes)), None)
    while True:  # a server takes a goal with the same id only once
        caller.wait(client.send_goal_async(goal, goal_uuid=handle.goal_id).done, REPEAT_AFTER, require_server)
        answer = handle.get_result_async()
        while not caller.wait(answer.done, REPEAT_AFTER, require_server):
            answer = handle.get_result_async()
        if answer.result().status != GoalStatus.STATUS_UNKNOWN:
            return answer.result().result
