"""The library's `GraspSampler` and `IkSolver`, answered by services. A replaced node's answers are checked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from asap_interfaces.srv import SampleGrasps, SolveIk

from asap.interface.data import Array, Deadline, InputError
from asap.interface.shapes import Grasps, Reach, Solid
from asap_nodes.arrays import are_rigid, floats, integers, shaped
from asap_nodes.base import Caller, Refusal


class Service:
    """A client whose failures end the goal with `code`."""

    def __init__(self, caller: Caller, kind: Any, name: str, code: str, timeout: float, startup: float) -> None:
        self._caller, self._client = caller, caller.node.create_client(kind, name)
        self._name, self._code, self._timeout, self._startup = name, code, timeout, startup
        self._was_seen = False

    def call(self, request: Any, deadline: Deadline) -> Any:
        if not self._was_seen and not self._caller.wait(self._client.service_is_ready, self._startup, deadline.check):
            raise self.failure(f"did not appear within {self._startup:g} s")
        self._was_seen = True
        response = self._caller.call(self._client, request, self._timeout, deadline.check)
        if response is None:
            raise self.failure(f"did not answer within {self._timeout:g} s")
        if not response.success:
            raise self.failure(f"failed: {response.message}")
        return response

    def failure(self, what: str) -> Refusal:
        return Refusal(self._code, f"{self._name} {what}")


class RemoteSampler:
    def __init__(self, service: Service, deadline: Deadline) -> None:
        self._service, self._deadline = service, deadline

    def sample(self, solid: Solid, density: float, seed: int) -> Grasps:
        request = SampleGrasps.Request(
            part=solid.name,
            vertices=floats(solid.vertices),
            triangles=integers(solid.faces),
            density=density,
            seed=seed,
        )
        response = self._service.call(request, self._deadline)
        try:
            tools = shaped("tools", response.tools, 4, 4)
            columns = [shaped(name, getattr(response, name)) for name in ("widths", "forces", "costs")]
            if any(len(column) != len(tools) for column in columns):
                raise InputError("each grasp needs a tool pose, a width, a force and a cost")
            if not are_rigid(tools).all():
                raise InputError("each tool pose must be a rotation and a translation")
        except InputError as error:
            raise self._service.failure(f"gave a malformed answer: {error}") from None
        return Grasps(tools, *columns)


class RemoteIk:
    def __init__(self, service: Service, deadline: Deadline, joints: int) -> None:
        self._service, self._deadline, self._joints = service, deadline, joints

    def on_table(self, paths: Sequence[Array], preferred_angle: float) -> list[list[Reach]]:
        lengths = [len(path) for path in paths]
        request = SolveIk.Request(
            poses=floats(*paths), path_lengths=integers(lengths), preferred_table_angle=float(preferred_angle)
        )
        response = self._service.call(request, self._deadline)
        try:
            angles = shaped("table_angles", response.table_angles)
            positions = shaped("positions", response.positions, self._joints)
            if len(angles) != len(response.paths) or not set(response.paths) <= set(range(len(paths))):
                raise InputError("each solution needs a table angle and the index of a path")
            rows = [lengths[index] for index in response.paths]
            if sum(rows) != len(positions):
                raise InputError("each solution needs positions for every pose of its path")
        except InputError as error:
            raise self._service.failure(f"gave a malformed answer: {error}") from None
        found: list[list[Reach]] = [[] for _ in paths]
        for index, angle, block in zip(response.paths, angles.tolist(), np.split(positions, np.cumsum(rows)[:-1])):
            found[index].append(Reach(angle, block))
        return found


class Services:
    def __init__(self, caller: Caller, grasp_name: str, ik_name: str, timeout: float, startup: float) -> None:
        self.grasps = Service(caller, SampleGrasps, grasp_name, "GRASP_SERVICE_FAILED", timeout, startup)
        self.ik = Service(caller, SolveIk, ik_name, "IK_SERVICE_FAILED", timeout, startup)
