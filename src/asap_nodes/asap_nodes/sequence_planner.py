"""The sequence planner node."""

from __future__ import annotations

import os
import tempfile
import threading
import traceback
from pathlib import Path

from asap_interfaces.action import PlanAssembly
from asap_interfaces.msg import Plan as PlanMessage
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup

import asap
from asap.interface.data import Deadline, require_writable
from asap.interface.planning import Pipeline, describe_plan
from asap_nodes.base import LATCHED, AsapNode, Caller, Refusal, serve
from asap_nodes.planner_options import options_of
from asap_nodes.plans import plan_id, read_robot_plan, require_runnable
from asap_nodes.remote import RemoteIk, RemoteSampler, Services


class SequencePlannerNode(AsapNode):
    threads = 3

    def __init__(self) -> None:
        super().__init__("sequence_planner")
        self._cell_file, self._cell = self.cell_parameter()
        self._remote = Services(
            Caller(f"_{self.get_name()}_calls", self.get_namespace()),
            self.resolve_service_name("sample_grasps"),
            self.resolve_service_name("solve_ik"),
            self.parameter("service_timeout", 15.0, "Seconds for the grasp or IK service to answer one call"),
            self.parameter("startup_timeout", 180.0, "Seconds for those services to appear the first time"),
        )
        self._busy = threading.Lock()
        self._plans = self.create_publisher(PlanMessage, "plan", LATCHED)
        self._server = ActionServer(
            self,
            PlanAssembly,
            "plan_assembly",
            self._on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def _on_goal(self, goal: ServerGoalHandle) -> PlanAssembly.Result:
        result = PlanAssembly.Result()
        # A rejected goal could carry no reason, so it is accepted and ended.
        if not self._busy.acquire(blocking=False):
            return self.finish(goal, result, "BUSY", "another goal is being planned", "SOLVED")
        try:
            result.plan = self._checked_plan(goal)
            self._plans.publish(result.plan)
            code, message = "SOLVED", f"plan {result.plan.id} is in {result.plan.folder}"
        except Refusal as refusal:
            code, message = refusal.code, str(refusal)
        except (asap.InputError, OSError) as error:
            code, message = "BAD_INPUT", str(error)
        except Exception as error:
            self.get_logger().error(traceback.format_exc())
            code, message = "INTERNAL_ERROR", repr(error)
        finally:
            self._busy.release()
        return self.finish(goal, result, code, message, "SOLVED")

    def _checked_plan(self, goal: ServerGoalHandle) -> PlanMessage:
        request = goal.request
        if bool(request.assembly) == bool(request.saved_plan):
            raise asap.InputError("give either assembly or saved_plan")
        folder = Path(request.saved_plan) if request.saved_plan else self._search(goal)
        plan = read_robot_plan(folder)
        if request.saved_plan:  # the search checks its own
            require_runnable(plan, self._cell)
        if goal.is_cancel_requested:
            raise Refusal("CANCELLED", "planning was cancelled")
        return PlanMessage(id=plan_id(plan), folder=str(folder.resolve()), summary=describe_plan(plan))

    def _search(self, goal: ServerGoalHandle) -> Path:
        """Plan, and return the folder that the plan was saved in."""
        request = goal.request
        options = options_of(request, self._cell_file)
        if request.output:
            require_writable(Path(request.output))
            if Path(request.output).resolve() == Path(request.assembly).resolve():
                raise asap.InputError(f"{request.output} is the input; write the plan somewhere else")

        def show(stage: str, done: int, total: int) -> None:
            goal.publish_feedback(PlanAssembly.Feedback(stage=stage, parts_done=done, parts=total))

        deadline = Deadline(options.timeout, lambda: goal.is_cancel_requested)
        sampler = RemoteSampler(self._remote.grasps, deadline)
        ik = RemoteIk(self._remote.ik, deadline, len(self._cell.settings.arm.joints))
        plan = Pipeline(options, deadline, show, sampler, ik).run(request.assembly)
        if goal.is_cancel_requested:
            raise Refusal("CANCELLED", "planning was cancelled")
        if plan.status != "solved":
            raise _refusal_of(plan)
        folder = Path(request.output) if request.output else _new_folder()
        asap.save_plan(plan, folder)
        return folder


def _refusal_of(plan: asap.Plan) -> Refusal:
    """A partial plan too: approved unseen, it would report a product as built whose parts were never joined."""
    is_late = plan.status == "timeout" or (plan.failure is not None and plan.failure.ran_out_of_time)
    advice = "\nTo run this partial plan, save it with `asap plan --robot`, and give that folder as the plan."
    return Refusal("TIMED_OUT" if is_late else "NO_PLAN", describe_plan(plan) + advice * (plan.status == "partial"))


def _new_folder() -> Path:
    parent = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros") / "asap"
    parent.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix="plan-", dir=parent))


def main() -> None:
    serve(SequencePlannerNode)
