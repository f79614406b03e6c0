"""The pictures of a whole product, of its items, and of what is stuck."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, from_pose, translation
from asap.drawing.palette import COLOURS, Colour, cad_colours, tint
from asap.drawing.render import Body, Viewpoint, nearest_bodies, render, visible_areas
from asap.model.assembly import Part
from asap.model.plan import Plan, Reason
from asap.report.exploded import exploded_offsets
from asap.report.figures import axes, balloons, figure, front, place
from asap.report.kinds import Kind
from asap.report.markup import Html
from asap.report.stage import stage_meshes
from asap.report.timeline import Timeline

STEP_SIZE, GLIMPSE = (720, 540), (128, 96)
ABOVE = [np.array(eye) for eye in ((0.55, -0.8, 0.55), (0.8, 0.55, 0.55), (-0.55, 0.8, 0.55), (-0.8, -0.55, 0.55))]
CUBE = np.array(list(product((-1.0, 1.0), repeat=3)))

_LARGE, _THUMBNAIL = (1100, 825), (160, 110)
_IN_SIGHT = 0.5  # with less of a stuck part in sight, what blocks it is made translucent


class Pictures:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._parts = {part.name: part for part in plan.assembly.parts}
        self._cad_colours = cad_colours(plan.assembly.parts)
        self._final = from_pose(plan.steps[-1].pose) if plan.steps else np.eye(4)

    def overview(self, marked: Iterable[str], role: str = "stuck") -> Html:
        """Marked parts are also seen through the others."""
        bodies = [self._body(name, role if name in marked else "placed", self._final) for name in self._parts]
        camera = Viewpoint.fitted(outline(bodies), ABOVE[0], STEP_SIZE)
        bodies += [replace(self._body(name, role, self._final), ghost=True) for name in marked]
        return figure(render(bodies, camera), "The product", front(camera))

    def exploded(self, kinds: list[Kind]) -> Html:
        offsets, items = exploded_offsets(self._plan), [(kind, part) for kind in kinds for part in kind.parts]
        bodies = [
            Body(part.vertices, part.faces, self._colour(kind, part), self._final @ translation(offsets[part.name]))
            for kind, part in items
        ]
        points = outline(bodies)
        views = [visible_areas(bodies, Viewpoint.fitted(points, eye, STEP_SIZE)) for eye in ABOVE]
        camera = Viewpoint.fitted(points, ABOVE[int(np.log1p(views).sum(axis=1).argmax())], _LARGE, 0.08)
        nearest, anchors = nearest_bodies(bodies, camera), dict[int, Array]()
        areas = np.bincount(nearest.ravel() + 1, minlength=len(bodies) + 1)[1:]
        for body in np.argsort(-areas, kind="stable"):
            if areas[body] and items[body][0].number not in anchors:
                pixels = np.argwhere(nearest == body)[:, ::-1]
                anchors[items[body][0].number] = pixels[np.linalg.norm(pixels - pixels.mean(axis=0), axis=1).argmin()]
        return figure(render(bodies, camera), "Exploded view", balloons(anchors, nearest >= 0))

    def thumbnail(self, kind: Kind) -> Html:
        item = kind.items[0]
        body = Body(item.vertices, item.faces, self._colour(kind, kind.parts[0]), kind.box_from_assembly)
        return figure(render([body], Viewpoint.fitted(outline([body]), ABOVE[0], _THUMBNAIL)), f"Item {kind.number}")

    def stuck(self, name: str, reason: Reason) -> Html:
        bodies = [self._body(name, "stuck", self._final)]
        others = [self._body(other, "blocking", self._final) for other in reason.parts if other != name]
        frame = _close_up(outline(bodies), outline(bodies + others))
        views = [Viewpoint.fitted(frame, eye, GLIMPSE) for eye in ABOVE]
        areas = [visible_areas(bodies + others, view)[0] for view in views]
        best = int(np.argmax(areas))
        hidden = bool(areas[best] < _IN_SIGHT * visible_areas(bodies, views[best])[0])
        camera = Viewpoint.fitted(frame, ABOVE[best], STEP_SIZE)
        places = camera.project(apply(self._final, np.reshape(reason.places, (-1, 3))))
        image = render(bodies + [replace(body, ghost=hidden) for body in others], camera)
        return figure(image, f"{name}, and what stops it", map(place, places), axes(camera, self._final))

    def cell(self) -> Html:
        """The cell as the arm starts."""
        assert self._plan.cell is not None
        start, links = Timeline(self._plan).at(0.0), stage_meshes(self._plan)
        parts = [self._body(name, "waiting", pose) for name, pose in start.parts.items()]
        bodies = parts + [Body(each.vertices, each.faces, each.colour, start.links[each.link]) for each in links]
        camera = Viewpoint.fitted(outline(bodies), (1, 0.8, 0.6), STEP_SIZE, 0.0)
        return figure(render(bodies, camera), "The robot's cell")

    def _colour(self, kind: Kind, part: Part) -> Colour:
        return self._cad_colours.get(part.name) or tint(kind.number)

    def _body(self, name: str, role: str, pose: Array) -> Body:
        return Body(self._parts[name].vertices, self._parts[name].faces, COLOURS[role], pose)


def outline(bodies: Sequence[Body]) -> Array:
    """Enough of their points to frame them."""
    few = [_few_of(body.vertices) for body in bodies]
    return np.vstack([apply(body.scene_from_body, points) for body, points in zip(bodies, few)])


def _few_of(vertices: Array) -> Array:
    """Some from all over, and those that stand out furthest, since a flat face has only its corners."""
    if len(vertices) < 500:
        return vertices
    furthest = (vertices @ np.vstack([CUBE, np.eye(3), -np.eye(3)]).T).argmax(axis=0)
    return np.vstack([vertices[:: 1 + len(vertices) // 500], vertices[furthest]])


def _close_up(focus: Array, everything: Array) -> Array:
    """Points that frame a small part with its surroundings; or else the whole."""
    low, high, whole = focus.min(axis=0), focus.max(axis=0), float(np.linalg.norm(np.ptp(everything, axis=0)))
    if np.linalg.norm(high - low) > 0.4 * whole:
        return everything
    return (low + high) / 2 + CUBE * np.maximum((high - low) / 2, 0.1 * whole)
