import math
import os
from dataclasses import replace

import pytest
from cell_contract import with_table_at
from rehearsals import FAST, Agreeable

import asap
from asap.backends.xarm.cell import XArmCell
from asap.backends.xarm.dynamixel import DynamixelTable
from asap.backends.xarm.run import needs_a_person, require_suitable_table
from asap.core.errors import Fault
from asap.execution.operator import Errands

SERVO = replace(FAST, table="dynamixel", table_zero=0.1, table_id=7)
posix = pytest.mark.skipif(os.name != "posix", reason="the emulated servo needs a pseudo-terminal")


def table_angle(emulator):
    return emulator.physics.world.angles([emulator.cell.settings.table.joint])[0]


@posix
def test_a_servo_turns_past_its_own_zero_and_stops_when_blocked(connect, plan):
    emulator, station = connect(SERVO)
    station.enable()
    cell = XArmCell(plan, plan.cell, station, Agreeable())
    cell.turn_table(-0.3)  # negative counts
    assert table_angle(emulator) == pytest.approx(-0.3, abs=0.004)

    with pytest.raises(Fault, match=r"the table is at -17\.\d degrees, not 0\.0"):
        cell.take_over(0, mid_step=True)

    emulator.table.is_blocked = True
    with pytest.raises(Fault, match="the table is blocked at -17"):
        cell.turn_table(0.5)
    emulator.table.is_blocked = False
    for _ in range(30):
        station.loop.look()
    assert table_angle(emulator) == pytest.approx(-0.3, abs=0.004)  # freed, it does not jump to the goal


@posix
def test_a_servo_that_cannot_be_reached_is_named(connect, tmp_path):
    emulator, _ = connect(SERVO)
    with pytest.raises(Fault, match="does not answer"):
        DynamixelTable(replace(SERVO, table_id=8), emulator.table.port, 0.05)
    with pytest.raises(Fault, match="cannot open the table's port"):
        DynamixelTable(SERVO, str(tmp_path / "missing"), 0.05)
    with pytest.raises(asap.InputError, match=r"needs hardware\.table_port"):
        DynamixelTable(SERVO, "", 0.05)


def test_the_operator_is_asked_only_when_the_angle_changes(plan):
    operator, asked = Agreeable(), []
    operator.ask = asked.append
    errands = Errands(plan, operator, table_is_fixed=False)
    for angle in (0.0, math.pi / 6, math.pi / 6):
        errands.turn_table(angle)
    assert [request.instruction[:30] for request in asked] == ["Turn the table to 30.0 degrees"]
    turning = with_table_at(plan, 0.3)
    assert [needs_a_person(*case) for case in ((plan, FAST), (turning, FAST), (turning, SERVO))] == [False, True, False]


def test_a_fixed_table_takes_only_plans_that_leave_it_alone(plan):
    fixed = replace(FAST, table="fixed")
    require_suitable_table(plan, fixed)
    with pytest.raises(asap.InputError, match="says is fixed"):
        require_suitable_table(with_table_at(plan, 0.3), fixed)
    with pytest.raises(Fault, match="fixed"):
        Errands(plan, Agreeable(), table_is_fixed=True).turn_table(0.3)
