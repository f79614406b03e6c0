"""The node for inverse kinematics with the rotary table."""

from __future__ import annotations

import math

import numpy as np
from asap_interfaces.srv import SolveIk

from asap.interface.data import Array, InputError
from asap.interface.shapes import Kinematics, NumericalIk
from asap_nodes.arrays import are_rigid, floats, integers, shaped
from asap_nodes.base import WARN, AsapNode, serve


class IkSolverNode(AsapNode):
    def __init__(self) -> None:
        super().__init__("ik_solver")
        self._ik = NumericalIk(Kinematics(self.cell_parameter()[1]))
        self._ik.on_table([np.eye(4)[None]], 0.0)  # compile now, not within a caller's time limit
        self.create_service(SolveIk, "solve_ik", self._solve)

    def _solve(self, request: SolveIk.Request, response: SolveIk.Response) -> SolveIk.Response:
        try:
            found = self._ik.on_table(_paths(request), request.preferred_table_angle)
        except Exception as error:  # whatever a caller sends, the node lives on
            response.message = str(error) or repr(error)
            self.report(WARN, response.message)
            return response
        reaches = [reach for of_path in found for reach in of_path]
        response.paths = integers([index for index, of_path in enumerate(found) for _ in of_path])
        response.table_angles = floats([reach.table_angle for reach in reaches])
        response.positions = floats(*(reach.positions for reach in reaches))
        response.success, response.message = True, f"{len(reaches)} solutions"
        return response


def _paths(request: SolveIk.Request) -> list[Array]:
    poses, lengths = shaped("poses", request.poses, 4, 4), list(request.path_lengths)
    if min(lengths, default=0) < 1 or sum(lengths) != len(poses):
        raise InputError(f"path_lengths must each be 1 or more, and add up to the {len(poses)} poses")
    if not (rigid := are_rigid(poses)).all():
        raise InputError(f"pose {rigid.argmin()} is not a rotation and a translation, as a 4x4 matrix row by row")
    if not math.isfinite(request.preferred_table_angle):
        raise InputError("preferred_table_angle must be finite")
    return np.split(poses, np.cumsum(lengths)[:-1])


def main() -> None:
    serve(IkSolverNode)
