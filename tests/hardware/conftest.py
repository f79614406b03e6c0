from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from rehearsals import FAST, Checkpoints, peg_in_block

from asap.backends.xarm.emulator.emulator import Emulator
from asap.backends.xarm.station import Station


@pytest.fixture(scope="session")
def plan():
    return peg_in_block()


@pytest.fixture(scope="session")
def checkpoints(plan, tmp_path_factory):
    return Checkpoints(plan, tmp_path_factory.mktemp("checkpoints"))


@pytest.fixture
def connect(plan):
    """Starts an emulator, and gives it with a station that is connected to it through the vendor's SDK."""
    with ExitStack() as stack:

        def connect(settings=FAST, **connection):
            emulator = stack.enter_context(closing(Emulator(plan, plan.cell, settings)))
            station = Station(plan.cell, settings, replace(emulator.connection, **connection))
            return emulator, stack.enter_context(closing(station))

        yield connect
