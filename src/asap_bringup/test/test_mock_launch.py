"""MoveIt and ros2_control on mock hardware. The tests run in order, and each starts where the last left the arm."""

import sys
import time
import unittest
from pathlib import Path

import numpy as np
import psutil
from asap_interfaces.action import ExecutePlan
from controller_manager_msgs.srv import SwitchController
from geometry_msgs.msg import Point, Pose
from moveit_msgs.msg import CollisionObject
from shape_msgs.msg import SolidPrimitive
from std_srvs.srv import Trigger

sys.path.insert(0, str(Path(__file__).parent))
from user import ARM, User, simulation

import asap
from asap.robot.kinematics import Kinematics

Code = ExecutePlan.Result


def generate_test_description():
    return simulation(mock="true")


def started_process(name):
    return next(child for child in psutil.Process().children() if any(name in word for word in child.cmdline()[:2]))


class TestMockCell(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.user = User()
        cls.addClassCleanup(cls.user.close)

    def run_approved(self):
        self.user.approve()
        return self.user.start_run()

    def test_1_nothing_moves_before_approval(self, proc_output):
        proc_output.assertWaitFor("Waiting for approval", timeout=300, stream="stdout")
        started_process("request_build").suspend()  # from here on, the tests send the goals
        self.addClassCleanup(started_process("request_build").resume)
        self.assertEqual(self.user.result(self.user.start_run()).code, Code.NOT_APPROVED)
        self.user.travel_in_the_next(50)
        np.testing.assert_allclose(self.user.arm, [ARM.home] * len(self.user.arm), atol=1e-9)

    def test_2_the_arm_stands_still_once_an_abort_is_acknowledged(self):
        self.assertFalse(self.user.call(Trigger, "executor/abort").success)  # connects, so that the next is prompt
        run = self.run_approved()
        self.user.wait_until_the_arm_moves()
        self.assertTrue(self.user.call(Trigger, "executor/abort").success)
        travel = self.user.travel_in_the_next(100)
        print(f"The arm moved {travel:.6f} rad after the abort was acknowledged.")
        self.assertLess(travel, 0.01)
        self.assertEqual(self.user.result(run).code, Code.ABORTED)
        approach = asap.load_plan(self.user.plan.folder).steps[0].arm.motions[0]
        self.assertGreater(np.abs(self.user.arm[-1] - approach.positions[-1]).max(), 0.01, "the motion ran to its end")

    def test_3_moveit_plans_from_where_the_arm_was_left(self):
        self.assertGreater(np.abs(self.user.arm[-1] - ARM.home).max(), 0.05)
        result = self.user.result(self.run_approved())
        self.assertEqual(result.code, Code.DONE, result.message)
        self.assertFalse(result.measured)

    def test_4_an_obstacle_in_moveits_scene_stops_the_step_before_it_moves(self):
        plan = asap.load_plan(self.user.plan.folder)
        x, y, z = Kinematics(plan.cell).tool_poses(np.array(plan.steps[0].arm.motions[0].positions[-1]))[0, :3, 3]
        ball = CollisionObject(id="ball", operation=CollisionObject.ADD, pose=Pose(position=Point(x=x, y=y, z=z)))
        ball.header.frame_id = "world"
        ball.primitives = [SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.05])]
        ball.primitive_poses = [Pose()]
        objects = self.user.node.create_publisher(CollisionObject, "/collision_object", 10)
        self.user.wait(objects.get_subscription_count)
        objects.publish(ball)
        self.user.travel_in_the_next(50)
        result = self.user.result(self.run_approved())
        objects.publish(CollisionObject(id="ball", operation=CollisionObject.REMOVE))
        self.assertEqual(result.code, Code.STEP_FAILED, result.message)
        self.assertIn("collision", result.message)
        np.testing.assert_allclose(self.user.arm[-1], ARM.home, atol=0.005)

    def test_5_a_stopped_controller_fails_the_step(self):
        def switch(**request):
            response = self.user.call(
                SwitchController, "/controller_manager/switch_controller", strictness=2, **request
            )
            self.assertTrue(response.ok)

        self.user.call(SwitchController, "/controller_manager/switch_controller", strictness=1)  # connects
        run = self.run_approved()
        self.user.wait_until_the_arm_moves()
        switch(deactivate_controllers=["arm_controller"])
        started = time.monotonic()
        self.assertIn(self.user.result(run).code, (Code.STEP_FAILED, Code.CONTROLLER_LOST))
        self.assertLess(time.monotonic() - started, 15)
        self.assertLess(self.user.travel_in_the_next(50), 0.01)
        switch(activate_controllers=["arm_controller"])

    def test_6_a_frozen_controller_manager_fails_the_step_in_time(self):
        run = self.run_approved()
        self.user.wait_until_the_arm_moves()
        started_process("ros2_control_node").suspend()  # its death would end the launch
        self.addCleanup(started_process("ros2_control_node").resume)
        started = time.monotonic()
        self.assertEqual(self.user.result(run).code, Code.CONTROLLER_LOST)
        self.assertLess(time.monotonic() - started, 15)
        self.assertEqual(self.user.call(Trigger, "executor/pause").message, "nothing is running")
