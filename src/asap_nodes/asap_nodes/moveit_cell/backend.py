"""The one MoveIt instance of the executor's process."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import yaml
from moveit.planning import MoveItPy

from asap.interface.data import Plan, WorkCell
from asap.interface.running import START_TOLERANCE, Backend
from asap_nodes.description import OWN_CONTROLLERS, ControllerNames, moveit_parameters
from asap_nodes.moveit_cell.cell import MockCell, MoveItCell
from asap_nodes.moveit_cell.controllers import Controllers


class MoveItBackend:
    _start_tolerance = START_TOLERANCE  # between the arm and the first point of a trajectory

    def __init__(
        self,
        cell: WorkCell,
        timeout: float,
        mock: bool = False,
        sim_time: bool = False,
        names: ControllerNames = OWN_CONTROLLERS,
    ) -> None:
        self._controllers, self._mock = Controllers(cell, timeout, names), mock
        parameters = {**moveit_parameters(cell, names), "use_sim_time": sim_time}
        parameters["trajectory_execution"]["allowed_start_tolerance"] = self._start_tolerance
        # With `config_dict`, MoveIt's inner nodes would miss use_sim_time.
        with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
            yaml.safe_dump({"/**": {"ros__parameters": parameters}}, file)
            file.flush()
            self._moveit = MoveItPy(node_name="asap_moveit", launch_params_filepaths=[file.name])

    @contextmanager
    def open(self, plan: Plan, check: Callable[[], None]) -> Iterator[Backend]:
        self._controllers.check = check
        self._controllers.connect()
        with closing(self._make_cell(plan)) as cell:
            yield cell

    def _make_cell(self, plan: Plan) -> MoveItCell:
        return (MockCell if self._mock else MoveItCell)(self._moveit, self._controllers, plan)
