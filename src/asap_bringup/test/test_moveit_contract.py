"""The contract of all cells, for those that MoveIt drives. Their controllers are xarm_driver's, on its emulator."""

import signal
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path

import pytest

pytest.importorskip("moveit.planning")
sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
import rclpy
from cell_contract import CellContract, contract_plan
from user import PATIENCE, program

import asap
from asap.execution.operator import Errands
from asap.model.hardware import HardwareSettings
from asap_nodes.moveit_cell.backend import MoveItBackend
from asap_nodes.moveit_cell.cell import MoveItCell
from asap_nodes.xarm.cell import XArmMoveItCell
from asap_nodes.xarm.driver_client import DriverClient
from asap_nodes.xarm.operators import RemoteStandIn


@pytest.fixture
@cache  # pytest would let go of it, and moveit_py crashes in its destructors
def backend():
    rclpy.init()
    return MoveItBackend(contract_plan().cell, PATIENCE)


@pytest.fixture
def controllers(backend, plan, tmp_path):
    asap.save_plan(plan, tmp_path)
    controllers = backend._controllers
    with ExitStack() as stack:
        for command in (program("xarm_driver", emulate=True, plan=tmp_path, speed=1.0), program("passive_table")):
            process = stack.enter_context(subprocess.Popen(command))
            stack.callback(process.send_signal, signal.SIGINT)
        assert controllers.caller.wait(lambda: controllers.caller.node.count_publishers("/joint_states") == 2, PATIENCE)
        controllers.caller.wait(lambda: False, 3.0)  # for MoveIt's clients to discover them too
        controllers.connect()
        yield controllers


class TestMoveIt(CellContract):
    """As with `backend:=moveit`."""

    measures_parts = False

    @pytest.fixture
    def cell(self, backend, controllers, plan):
        with closing(MoveItCell(backend._moveit, controllers, plan)) as cell:
            yield cell


class TestMoveItOnXArm(CellContract):
    @pytest.fixture
    def cell(self, backend, controllers, plan):
        driver, settings = DriverClient(controllers.caller, PATIENCE), HardwareSettings(speed=1.0)
        driver.connect(lambda: None)
        errands = Errands(plan, RemoteStandIn(controllers.caller), table_is_fixed=False)
        with closing(XArmMoveItCell(backend._moveit, controllers, plan, settings, errands, driver, False)) as cell:
            yield cell
