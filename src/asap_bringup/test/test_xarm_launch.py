"""`real_xarm.launch.py` as a user types it, with MoveIt, the vendor's SDK and the emulator."""

import shutil
import signal
import subprocess
from contextlib import ExitStack, closing

import pytest

pytest.importorskip("launch_testing")
pytest.importorskip("xarm.wrapper", reason="needs xarm-python-sdk")
import psutil
from asap_interfaces.action import ExecutePlan
from std_srvs.srv import Trigger
from user import PATIENCE, User, program, stack_arguments

from asap.formats.cell_file import share_folder

Code = ExecutePlan.Result


def command(**arguments):
    words = (f"{name}:={value}" for name, value in {**stack_arguments(), **arguments}.items())
    return [shutil.which("ros2"), "launch", "asap_bringup", "real_xarm.launch.py", *words]


def start(stack, words, **options):
    process = stack.enter_context(subprocess.Popen(words, **options))
    stack.callback(process.send_signal, signal.SIGINT)
    return process


@pytest.fixture
def rehearse(tmp_path):
    """Gives the launch's process, and a user who sends the goals in place of request_build."""
    with ExitStack() as stack:

        def rehearse(**arguments):
            launch = psutil.Process(start(stack, command(emulate="true", speed=1, **arguments)).pid)
            user = stack.enter_context(closing(User()))
            user.wait(lambda: "request_build" in user.node.get_node_names())
            child(launch, "request_build").suspend()
            stack.callback(child(launch, "request_build").resume)
            return launch, user

        rehearse.stack = stack
        yield rehearse


def child(launch, name):
    return next(process for process in launch.children() if any(word.endswith(name) for word in process.cmdline()))


def run(user):
    user.approve()
    return user.result(user.start_run())


def resume(user):
    user.approve()
    running = user.start_run()
    user.wait(lambda: user.state.instruction or running.done())
    assert "The run goes on in step" in user.state.instruction, user.result(running).message
    while not running.done():
        user.call(Trigger, "executor/confirm")
        user.wait(lambda: user.state.instruction or running.done())
    return user.result(running)


def is_built(result):
    return result.code == Code.DONE and result.measured and result.max_position_error < 1e-3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give one of robot_ip"),
        ({"emulate": "true", "robot_ip": "127.0.0.1"}, "give one of robot_ip"),
        ({"robot_ip": "arm"}, "four numbers"),
        ({"robot_ip": "127.0.0.1"}, "needs plan:=DIR"),
        ({"emulate": "true", "speed": "fast"}, "speed must be a number"),
        ({"emulate": "true", "speed": "2"}, "speed must be from"),
        ({"emulate": "true", "fault": "fire@1"}, "estop"),
        ({"emulate": "true", "table_controller": "mine"}, "cannot turn the emulator's table"),
    ],
)
def test_bad_arguments_start_nothing(arguments, cause):
    launch = subprocess.run(command(**arguments), capture_output=True, text=True, timeout=PATIENCE)
    assert launch.returncode != 0 and cause in launch.stdout and "process started" not in launch.stdout


def test_a_rehearsal_with_a_dynamixel_table_ends_with_status_0(tmp_path):
    shipped, cell = (share_folder() / "config" / "cell.yaml").read_text(), tmp_path / "cell.yaml"
    cell.write_text(shipped.replace("../", f"{share_folder()}/") + "hardware: {table: dynamixel, table_port: none}\n")
    words = command(emulate="true", speed=1, cell=cell, auto_approve="true", exit_when_done="true")
    launch = subprocess.run(words, capture_output=True, text=True, timeout=3 * PATIENCE)
    assert launch.returncode == 0 and "Done: built within 0." in launch.stdout, launch.stdout
    assert "passive_table" not in launch.stdout


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("estop", "emergency stop"), ("dropped", "no longer in the gripper"), ("lost_link", "no longer answers")],
)
def test_a_fault_is_named_and_the_build_resumes_only_after_recovery(rehearse, fault, cause):
    _, user = rehearse(fault=f"{fault}@8")
    for _ in range(2):
        result = run(user)
        assert result.code != Code.DONE and cause in result.message and "/recover" in result.message
    assert user.call(Trigger, "xarm_driver/recover").success
    assert is_built(result := resume(user)), result


def test_the_arm_stops_when_the_executor_is_killed_and_a_new_one_resumes(rehearse):
    launch, user = rehearse()
    user.approve()
    user.start_run()
    user.wait_for_phase(1, "transfer")
    user.wait_until_the_arm_moves()
    executor, warnings = child(launch, "/executor"), user.diagnostics()
    words = executor.cmdline()
    executor.kill()
    user.wait(lambda: any("the executor has fallen silent" in text for text in warnings))
    user.travel_in_the_next(30)
    assert user.travel_in_the_next(30) < 1e-3
    user.state = None
    start(rehearse.stack, words)
    user.wait(lambda: user.state is not None and not user.state.step)
    user.forget_servers()
    assert is_built(result := resume(user)), result


def test_nothing_moves_while_a_second_node_offers_a_controller(rehearse):
    _, user = rehearse()
    start(rehearse.stack, [*program("passive_table"), "-r", "__node:=another"])
    user.wait(lambda: user.node.count_publishers("/table_controller/follow_joint_trajectory/_action/status") == 2)
    user.caller.wait(lambda: False, 2.0)
    result = run(user)
    assert result.code == Code.CELL_NOT_READY and "more than one node" in result.message
