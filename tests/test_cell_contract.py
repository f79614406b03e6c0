from contextlib import closing

import pytest
from cell_contract import CellContract
from rehearsals import FAST

from asap.backends.engines.pybullet import BulletEngine
from asap.execution.bullet_cell import BulletCell
from asap.execution.emulator.emulator import Emulator
from asap.execution.xarm.cell import XArmCell
from asap.execution.xarm.station import Station


class TestPyBullet(CellContract):
    @pytest.fixture
    def cell(self, plan):
        with closing(BulletCell(plan, plan.cell, BulletEngine)) as cell:
            yield cell


class TestXArm(CellContract):
    @pytest.fixture
    def cell(self, plan):
        with (
            closing(Emulator(plan, plan.cell, FAST)) as emulator,
            closing(Station(plan.cell, FAST, emulator.connection)) as station,
        ):
            station.enable()
            yield XArmCell(plan, plan.cell, station, emulator.stand_in)
