"""The xArm's driver. It offers the controller actions and joint states that ros2_control does in simulation."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from asap_interfaces.msg import DriverState
from asap_interfaces.srv import AnnounceMotion
from control_msgs.action import FollowJointTrajectory, ParallelGripperCommand
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from asap.interface.data import AsapError, Fault, InputError
from asap.interface.xarm import Connection, settings_of
from asap_nodes.base import ERROR, LATCHED, OK, WARN, AsapNode, serve
from asap_nodes.description import OWN_CONTROLLERS, require_one_arm
from asap_nodes.xarm.heartbeat import Heartbeat
from asap_nodes.xarm.machine import Machine, Watch

_IDLE_PERIOD = 0.04  # s


class _Stop(Exception):
    """Ends a goal without a fault."""


class Driver(AsapNode):
    threads = 4

    def __init__(self) -> None:
        super().__init__("xarm_driver")
        cell = require_one_arm(self.cell_parameter()[1])
        address = self.parameter("robot_ip", "", "The address of the xArm's control box")
        emulate = self.parameter("emulate", False, "Start an emulator in place of an arm")
        speed = self.parameter("speed", 0.0, "The share of the cell's speeds that goals may use; 0 for the cell file's")
        settings = settings_of(cell, speed or None)
        if not self.parameter("drive_table", True, "Drive a Dynamixel table; false if another controller does"):
            settings = replace(settings, table="operator")
        if emulate == bool(address):
            raise InputError("give either robot_ip or emulate")
        self._heartbeat = Heartbeat(self.parameter("executor_timeout", 0.5, "Seconds of silence that stop its goal"))
        self._finger_joint, self._is_closing = cell.settings.gripper.joint, False
        self._joint_states = self.create_publisher(JointState, "/joint_states", 10)
        self._states, self._state = self.create_publisher(DriverState, "~/state", LATCHED), DriverState(fault="none")
        self._state_lock = threading.Lock()
        connection, self._mend = Connection(address), lambda: None
        if emulate:
            from asap_nodes.xarm.emulation import Emulation

            emulation = Emulation(self, cell, settings, lambda: self._machine.paused())
            connection, self._mend = emulation.connection, emulation.mend
        self._machine = Machine(cell, settings, connection, self._publish_joints, self._publish_state)
        self._machine.idle()

        self.create_subscription(Bool, "~/heartbeat", lambda beat: self._heartbeat.hear(beat.data), 1)
        self.create_service(AnnounceMotion, "~/announce", self._on_announcement)
        self.create_service(Trigger, "~/recover", self._on_recover, callback_group=MutuallyExclusiveCallbackGroup())
        self._servers = [
            self._serve(FollowJointTrajectory, "arm", self._move_arm),
            self._serve(ParallelGripperCommand, "gripper", self._move_fingers),
        ]
        if settings.table == "dynamixel":
            self._servers.append(self._serve(FollowJointTrajectory, "table", self._turn_table))
        threading.Thread(target=self._idle, daemon=True).start()

    def wind_down(self) -> None:
        self._is_closing = True
        self._machine.close()

    def _idle(self) -> None:
        while not self._is_closing:
            self._machine.idle()
            time.sleep(_IDLE_PERIOD)

    def _serve(self, kind: Any, group: str, carry_out: Callable[[Any, Any, Watch], None]) -> ActionServer:
        def on_goal(goal: Any) -> Any:
            result, begun = kind.Result(), time.monotonic()

            def check() -> None:
                if goal.is_cancel_requested or self._is_closing:
                    raise _Stop("the driver is shutting down")
                if self._heartbeat.has_stopped(begun):
                    raise _Stop("the executor has fallen silent. Start it again, and it resumes the run")

            try:
                carry_out(goal.request, result, check)
                goal.succeed()
            except (_Stop, AsapError) as error:
                if goal.is_cancel_requested and isinstance(error, _Stop):
                    goal.canceled()
                    return result
                is_refused = isinstance(error, InputError)
                if not isinstance(error, Fault):  # that is in the state already
                    self.report(WARN, f"{'refused' if is_refused else 'stopped'} a goal for the {group}: {error}")
                if kind is FollowJointTrajectory:
                    result.error_code = result.INVALID_GOAL if is_refused else result.PATH_TOLERANCE_VIOLATED
                    result.error_string = str(error)
                goal.abort()
            return result

        return ActionServer(
            self,
            kind,
            OWN_CONTROLLERS.action(group),
            on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def _move_arm(self, goal: Any, _: Any, check: Watch) -> None:
        self._machine.move_arm(goal.trajectory, check)

    def _turn_table(self, goal: Any, _: Any, check: Watch) -> None:
        self._machine.turn_table(goal.trajectory, check)

    def _move_fingers(self, goal: Any, result: Any, check: Watch) -> None:
        angle, is_clamped = self._machine.move_fingers(goal.command, check)
        result.stalled, result.reached_goal = is_clamped, not is_clamped
        result.state = JointState(name=[self._finger_joint], position=[angle])

    def _on_announcement(self, request: AnnounceMotion.Request, response: Any) -> Any:
        self._machine.announce(request)
        return response

    def _on_recover(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._machine.fault is None:
            response.success, response.message = True, "there is no fault"
            return response
        self._mend()
        try:
            self._machine.recover()
            response.success, response.message = True, "the driver takes goals again; approve the plan to resume it"
        except AsapError as error:
            response.message = str(error)
        return response

    def _publish_joints(self, angles: dict[str, float]) -> None:
        state = JointState(name=list(angles), position=list(angles.values()))
        state.header.stamp = self.get_clock().now().to_msg()
        self._joint_states.publish(state)
        self._publish_state()

    def _publish_state(self) -> None:
        with self._state_lock:
            station, fault, state = self._machine.station, self._machine.fault, DriverState()
            if station.has_seen_fingers:
                status = station.fingers.status
                state.gripper_is_active, state.gripper_is_clamped = status.is_active, status.is_clamped
            if fault is not None:
                state.fault, state.cause = fault.kind, fault.cause
                state.advice = f"{fault.advice}; then call {self.get_fully_qualified_name()}/recover"
            if state.fault != self._state.fault:
                self.report(*((OK, "ready") if fault is None else (ERROR, f"{state.cause}. {state.advice}")))
            if state != self._state:
                self._state = state
                self._states.publish(state)


def main() -> None:
    serve(Driver)
