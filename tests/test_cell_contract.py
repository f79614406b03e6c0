from contextlib import closing

import pytest
from cell_contract import CellContract
from rehearsals import FAST

from asap.backends.engines.pybullet import BulletEngine
from asap.backends.sim.cell import SimulatedCell
from asap.backends.xarm.cell import XArmCell
from asap.backends.xarm.emulator.emulator import Emulator
from asap.backends.xarm.station import Station


class TestPyBullet(CellContract):
    @pytest.fixture
    def cell(self, plan):
        with closing(SimulatedCell(plan, plan.cell, BulletEngine)) as cell:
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
