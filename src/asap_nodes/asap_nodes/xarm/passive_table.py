"""The controller of a table that has no motor. It takes the table to be wherever it was last told."""

from __future__ import annotations

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer
from rclpy.action.server import ServerGoalHandle
from sensor_msgs.msg import JointState

from asap_nodes.base import AsapNode, serve
from asap_nodes.description import OWN_CONTROLLERS

_STATE_PERIOD = 0.05  # s


class PassiveTable(AsapNode):
    def __init__(self) -> None:
        super().__init__("passive_table")
        self._joint, self._angle = self.cell_parameter()[1].settings.table.joint, 0.0
        self._states = self.create_publisher(JointState, "/joint_states", 10)
        self.create_timer(_STATE_PERIOD, self._publish)
        self._server = ActionServer(self, FollowJointTrajectory, OWN_CONTROLLERS.action("table"), self._on_goal)

    def _publish(self) -> None:
        state = JointState(name=[self._joint], position=[self._angle])
        state.header.stamp = self.get_clock().now().to_msg()
        self._states.publish(state)

    def _on_goal(self, goal: ServerGoalHandle) -> FollowJointTrajectory.Result:
        trajectory, result = goal.request.trajectory, FollowJointTrajectory.Result()
        if list(trajectory.joint_names) == [self._joint] and trajectory.points and trajectory.points[-1].positions:
            self._angle = trajectory.points[-1].positions[0]
            goal.succeed()
        else:
            result.error_code, result.error_string = result.INVALID_JOINTS, f"the trajectory must be of {self._joint}"
            goal.abort()
        return result


def main() -> None:
    serve(PassiveTable)
