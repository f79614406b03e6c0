"""One part in a running Gazebo: where it is, and which gripper carries it."""

from __future__ import annotations

from functools import partial

from geometry_msgs.msg import Pose
from std_msgs.msg import Empty, String

from asap.interface.data import Array, ExecutionError
from asap_nodes.arrays import pose_matrix
from asap_nodes.base import Caller
from asap_nodes.gazebo.models import PartModel

_PATIENCE, _REPEAT = 30.0, 0.5  # s


class GazeboPart:
    def __init__(self, caller: Caller, name: str, model: PartModel) -> None:
        self._caller, self._name, node = caller, name, caller.node
        self._poses: list[Pose] = []
        arms = range(1, model.arms + 1)
        self._grips = dict.fromkeys(arms, "")
        self._commands = {
            (verb, by): node.create_publisher(Empty, model.topic(verb, by), 1)
            for verb in ("attach", "detach")
            for by in arms
        }
        self._pose_updates = node.create_subscription(Pose, model.topic("pose"), self._on_pose, 1)
        self._grip_updates = [
            node.create_subscription(String, model.topic("grip", by), partial(self._on_grip, by), 10) for by in arms
        ]

    def close(self) -> None:
        for subscription in (self._pose_updates, *self._grip_updates):
            self._caller.node.destroy_subscription(subscription)
        for publisher in self._commands.values():
            self._caller.node.destroy_publisher(publisher)

    def is_bridged(self) -> bool:
        return all(updates.get_publisher_count() for updates in self._grip_updates)

    def pose(self) -> Array:
        """Cell from assembly frame, measured after this call. The first message may have lain in the queue."""
        self._poses.clear()
        if not self._caller.wait(lambda: len(self._poses) >= 2, _PATIENCE):
            raise ExecutionError(
                f"Gazebo has no {self._name} of this plan; it holds the plan that it was launched with"
            )
        return pose_matrix(self._poses[-1])

    def attach(self, by: int) -> None:
        self._command("attach", by)

    def detach(self, by: int) -> None:
        self._command("detach", by)

    def set_free(self) -> None:
        """Each of its joints starts attached."""
        for by in self._grips:
            self.detach(by)

    def _command(self, verb: str, by: int) -> None:
        self._grips[by] = ""
        for _ in range(round(_PATIENCE / _REPEAT)):
            self._commands[verb, by].publish(Empty())
            if self._caller.wait(lambda: self._grips[by] == f"{verb}ed", _REPEAT):
                return
        raise ExecutionError(f"Gazebo did not {verb} {self._name} within {_PATIENCE:g} s")

    def _on_pose(self, pose: Pose) -> None:
        self._poses = [*self._poses[-1:], pose]

    def _on_grip(self, by: int, message: String) -> None:
        self._grips[by] = message.data
