import signal
import time
from pathlib import Path

import numpy as np
import pytest
from asap_interfaces.action import PlanAssembly
from asap_interfaces.msg import Plan
from asap_interfaces.srv import SampleGrasps, SolveIk
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from graph import write_product

import asap
from asap_nodes.plans import plan_id

Code = PlanAssembly.Result


def test_the_nodes_find_the_same_plan_as_one_process(nodes, stack, saved_plan):
    feedback = []
    result = nodes.plan(assembly=stack, feedback=feedback)
    assert result.code == Code.SOLVED, result.message
    assert result.plan.id == plan_id(asap.load_plan(saved_plan)) == plan_id(asap.load_plan(result.plan.folder))
    assert {news.parts for news in feedback if news.stage == "searching"} == {2}

    late_subscriber = nodes.record(Plan, "plan")
    nodes.wait(lambda: result.plan in late_subscriber)


def test_a_project_file_sets_what_the_goal_leaves_out(nodes, stack, tmp_path):
    project = tmp_path / "stack.asap.yaml"
    project.write_text(f"format: asap-project\nversion: 1\ninput: {stack}\nfriction: 0.3\ndensity: 1000\n")
    result = nodes.plan(assembly=str(project), density=1234.0, joints=["block:plinth"])
    assert result.code == Code.SOLVED, result.message
    plan = asap.load_plan(result.plan.folder)
    assert (plan.friction, plan.density) == (0.3, 1234.0)
    assert [sorted(joint.parts) for joint in plan.joints] == [["block", "plinth"]]


def test_a_second_goal_is_refused_and_the_first_can_be_cancelled(nodes, stack):
    feedback = []
    nodes.processes["ik_solver"].send_signal(signal.SIGSTOP)  # so the first goal cannot end
    try:
        first = nodes.start_planning(feedback, assembly=stack)
        nodes.wait(lambda: any(news.stage == "searching" for news in feedback))
        assert nodes.plan(assembly=stack).code == Code.BUSY
        first.cancel_goal_async()
        assert nodes.result(first).code == Code.CANCELLED
    finally:
        nodes.processes["ik_solver"].send_signal(signal.SIGCONT)
    assert nodes.plan(assembly=stack).code == Code.SOLVED


@pytest.fixture
def sealed(tmp_path):
    """The core fills its cavity. With room to move, the search for a way out would take a minute."""
    cavity = ((10, 10, 10), (30, 30, 30))
    return write_product(tmp_path / "sealed", shell=[((0, 0, 0), (40, 40, 40)), cavity], core=[cavity])


def test_a_timeout_differs_from_no_plan(nodes, stack, sealed):
    late = nodes.plan(assembly=stack, timeout=1e-6)
    assert late.code == Code.TIMED_OUT and "out of time" in late.message

    stuck = nodes.plan(assembly=sealed)
    assert stuck.code == Code.NO_PLAN and "core" in stuck.message and "To run this partial plan" in stuck.message


def test_a_partial_plan_runs_once_it_is_saved_and_says_what_it_is(nodes, sealed, tmp_path):
    asap.save_plan(asap.plan(sealed, asap.Options(robot=True, units="mm")), tmp_path / "plan")
    plan = nodes.plan(saved_plan=str(tmp_path / "plan")).plan
    assert "Partial: 1 step" in plan.summary and nodes.approve(plan.id)
    result = nodes.run(plan.id)
    assert result.code == result.DONE and "the plan is partial" in result.message


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ({"assembly": "/no/such.step"}, "such.step"),
        ({"assembly": ""}, "either"),
        ({"units": "furlong"}, "furlong"),
        ({"base": "plynth"}, "plinth"),
        ({"timeout": -1.0}, "timeout"),
        ({"friction": -0.5}, "friction"),
        ({"objective": "speed"}, "objective"),
        ({"joints": ["plinth"]}, "A:B"),
    ],
)
def test_bad_input_is_refused_with_its_reason(nodes, stack, goal, reason):
    result = nodes.plan(**{"assembly": stack, **goal})
    assert result.code == Code.BAD_INPUT and reason in result.message


def test_a_corrupt_plan_is_refused_and_shows_in_diagnostics(nodes, tmp_path):
    diagnostics = nodes.record(DiagnosticArray, "/diagnostics", 50)
    Path(tmp_path, "plan.json").write_text('{"format": "asap-pl')
    result = nodes.plan(saved_plan=str(tmp_path))
    assert result.code == Code.BAD_PLAN and "JSON" in result.message
    wanted = ("/asap/sequence_planner", DiagnosticStatus.ERROR, f"BAD_PLAN: {result.message}")
    nodes.wait(lambda: wanted in [(s.name, s.level, s.message) for array in diagnostics for s in array.status])


def test_a_plan_that_fails_its_check_is_refused(nodes, edited_plan):
    result = nodes.plan(saved_plan=edited_plan(lambda plan: plan["steps"].reverse()))
    assert result.code == Code.BAD_PLAN and "check" in result.message


def test_a_plan_for_another_cell_is_refused(nodes, edited_plan):
    result = nodes.plan(saved_plan=edited_plan(lambda plan: plan["cell"]["table"].update(radius=0.19)))
    assert result.code == Code.WRONG_CELL and "table" in result.message


def test_the_services_refuse_malformed_requests(nodes):
    grasps = nodes.call(SampleGrasps, "sample_grasps", vertices=[0.0] * 9, triangles=[0, 1, 7], density=1.0)
    assert not grasps.success and "indices" in grasps.message
    reaches = nodes.call(SolveIk, "solve_ik", poses=[0.0] * 16, path_lengths=[2])
    assert not reaches.success and "path_lengths" in reaches.message


@pytest.mark.parametrize(
    "fault",
    [
        np.diag([2, 2, 2, 1]),
        np.diag([1, 1, -1, 1]),
        2 * np.eye(4),
        np.eye(4) + np.diag([0.1, 0, 0], 1),
        np.zeros((4, 4)),
    ],
    ids=["scaled", "mirrored", "doubled", "sheared", "zero"],
)
def test_ik_refuses_a_pose_that_is_not_rigid(nodes, fault):
    downward = np.array([[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 0.3], [0, 0, 0, 1.0]])

    def solve(*poses):
        return nodes.call(SolveIk, "solve_ik", poses=np.ravel(poses).tolist(), path_lengths=[1] * len(poses))

    assert solve(downward).paths
    refused = solve(downward, downward @ fault)
    assert not refused.success and "pose 1 is not a rotation" in refused.message and not refused.paths


def test_a_killed_ik_node_fails_the_goal_in_time_and_can_come_back(nodes, other_nodes, stack):
    nodes.call(SampleGrasps, "sample_grasps")  # it is up
    ik = other_nodes.start("ik_solver")
    other_nodes.start("sequence_planner", "sample_grasps:=/asap/sample_grasps", service_timeout=8.0)
    assert other_nodes.plan(assembly=stack).code == Code.SOLVED

    ik.kill()
    ik.wait()
    started = time.monotonic()
    result = other_nodes.plan(assembly=stack)
    assert result.code == Code.IK_SERVICE_FAILED and "solve_ik did not answer within 8 s" in result.message
    assert time.monotonic() - started < 8 + 15

    other_nodes.start("ik_solver")
    assert any(other_nodes.plan(assembly=stack).code == Code.SOLVED for _ in range(10))  # it takes a while to start


def test_a_users_own_grasp_node_is_asked_and_its_answer_checked(other_nodes, stack):
    asked = []

    def answer(request, _):
        asked.append(request.part)
        return SampleGrasps.Response(success=True, widths=[0.03])

    other_nodes.caller.node.create_service(SampleGrasps, "sample_grasps", answer)
    other_nodes.start("sequence_planner", service_timeout=120.0)
    result = other_nodes.plan(assembly=stack)
    assert result.code == Code.GRASP_SERVICE_FAILED and "malformed" in result.message
    assert len(asked) == 1 and asked[0] in ("block", "plinth")
