"""A user of `real_xarm.launch.py`."""

import shutil
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
from asap_interfaces.action import ExecutePlan
from std_srvs.srv import Trigger
from user import User, stack_arguments

from asap.formats.cell_file import share_folder

ROOT = Path(__file__).parents[3]
sys.path += [str(ROOT / "tests"), str(ROOT / "benchmarks")]
Code = ExecutePlan.Result


def command(**arguments):
    product = {"rviz": "false"} if arguments.keys() & {"plan", "assembly"} else stack_arguments()
    words = (f"{name}:={value}" for name, value in {**product, **arguments}.items())
    return [shutil.which("ros2"), "launch", "asap_bringup", "real_xarm.launch.py", *words]


def start(stack, words):
    process = stack.enter_context(subprocess.Popen(words))
    stack.callback(process.send_signal, signal.SIGINT)
    return process


def launched(stack, **arguments):
    """The launch's process, and a user who sends the goals in place of request_build."""
    launch = psutil.Process(start(stack, command(speed=1, **arguments)).pid)
    user = stack.enter_context(closing(User()))
    user.wait(lambda: "request_build" in user.node.get_node_names())
    child(launch, "request_build").suspend()
    stack.callback(child(launch, "request_build").resume)
    return launch, user


def child(launch, name):
    return next(process for process in launch.children() if any(word.endswith(name) for word in process.cmdline()))


def cell_with_a_dynamixel(folder):
    shipped, cell = (share_folder() / "config" / "cell.yaml").read_text(), folder / "cell.yaml"
    cell.write_text(shipped.replace("../", f"{share_folder()}/") + "hardware: {table: dynamixel, table_port: none}\n")
    return cell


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
