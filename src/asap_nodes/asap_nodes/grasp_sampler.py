"""The grasp sampler node."""

from __future__ import annotations

from itertools import product

import numpy as np
from asap_interfaces.srv import SampleGrasps
from scipy.spatial import ConvexHull

from asap.interface.data import InputError, Part
from asap.interface.shapes import Kinematics, Solid, tool_of
from asap_nodes.arrays import floats, shaped
from asap_nodes.base import OK, WARN, AsapNode, serve


class GraspSamplerNode(AsapNode):
    def __init__(self) -> None:
        super().__init__("grasp_sampler")
        self._sampler = tool_of(Kinematics(self.cell_parameter()[1]))
        self._sampler.sample(_cube(), 1000.0, 0)  # compile now, not within a caller's time limit
        self.create_service(SampleGrasps, "sample_grasps", self._sample)

    def _sample(self, request: SampleGrasps.Request, response: SampleGrasps.Response) -> SampleGrasps.Response:
        try:
            grasps = self._sampler.sample(_solid(request), request.density, request.seed)
        except Exception as error:  # whatever a caller sends, the node lives on
            response.message = str(error) or repr(error)
            self.report(WARN, response.message)
            return response
        response.tools, response.widths = floats(grasps.tools), floats(grasps.widths)
        response.forces, response.costs = floats(grasps.forces), floats(grasps.costs)
        response.success, response.message = True, f"{len(grasps)} grasps of {request.part}"
        self.report(OK, response.message)
        return response


def _solid(request: SampleGrasps.Request) -> Solid:
    vertices, faces = shaped("vertices", request.vertices, 3), shaped("triangles", request.triangles, 3)
    if not len(faces) or faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError(f"triangles must hold indices of the {len(vertices)} vertices")
    if not 0 < request.density < np.inf:
        raise InputError(f"density must be more than 0, not {request.density}")
    solid = Solid(Part(request.part, vertices, faces.astype(np.int64)))
    if not solid.areas.sum() > 0:
        raise InputError("the triangles have no area")
    return solid


def _cube() -> Solid:
    hull = ConvexHull(list(product((0.0, 0.03), repeat=3)))
    faces = hull.simplices.astype(np.int64)
    inward = np.linalg.det(hull.points[faces] - hull.points.mean(axis=0)) < 0
    return Solid(Part("cube", hull.points, np.where(inward[:, None], faces[:, ::-1], faces)))


def main() -> None:
    serve(GraspSamplerNode)
