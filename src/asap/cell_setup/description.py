"""A maker's URDF, made fit to plan with: its meshes found and taken in, and its collision meshes made convex."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError
from asap.formats.cad.scene import blaming, read_bytes
from asap.formats.link_meshes import LinkSurface, coarsened, read_surfaces
from asap.formats.part_mesh import OUR_MESH, content_hash
from asap.formats.ros_packages import find_file
from asap.formats.urdf import Urdf, parse_urdf, triangles_of, triple
from asap.formats.urdf_elements import add_shape, mesh_file, named, origin_of, paint, words


class Detail(NamedTuple):
    """Of a mesh's convex pieces. What comes near parts has to be true, and each piece that moves costs time."""

    tolerance: float  # m: the depth of a hollow that may be filled
    most: int


ARM, HAND, FINGER, FIXTURE = Detail(0.03, 5), Detail(0.006, 6), Detail(0.001, 6), Detail(0.0005, 300)
_FINEST_DRAWN, _FEW_TRIANGLES = 0.001, 3000  # m; a mesh with more triangles loses its finer details
_LARGEST_LINK = 20.0  # m


@dataclass
class Description:
    """A URDF that is being put together, with the STL files that it names."""

    robot: Element
    path: Path  # for messages, and for finding files
    original: str = ""  # the file's text
    meshes: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """Unless something has been changed, it is the file's own, with its comments."""
        text = ElementTree.tostring(self.robot, encoding="unicode")
        is_same = self.original and text == ElementTree.tostring(ElementTree.fromstring(self.original), "unicode")
        return self.original if is_same else text

    def parsed(self) -> Urdf:
        return parse_urdf(self.text, self.path, self.meshes)

    def add_hull(self, link: Element, corners: Array) -> None:
        """A convex collision shape, from corners in the link's frame."""
        from asap.geometry.enclosing import box_axes, hull_triangles, with_few_corners

        corners = with_few_corners(corners)
        link_from_shape = np.eye(4)
        link_from_shape[:3, :3] = box_axes(corners).T
        file = self._add_file(link, hull_triangles(corners @ link_from_shape[:3, :3]))
        add_shape(link, "collision", link_from_shape, "mesh", filename=file)

    def add_solid(self, link: Element, triangles: Array, detail: Detail) -> None:
        """Collision shapes round a mesh in the link's frame."""
        from asap.geometry.enclosing import enclosing_pieces

        for corners in enclosing_pieces(triangles, *detail):
            self.add_hull(link, corners)

    def add_look(self, link: Element, surface: LinkSurface) -> Element:
        """A mesh to draw, in the link's frame."""
        triangles = surface.triangles
        if len(triangles) > _FEW_TRIANGLES and len(fewer := coarsened(triangles, _FINEST_DRAWN)):
            triangles = fewer
        visual = add_shape(link, "visual", np.eye(4), "mesh", filename=self._add_file(link, triangles))
        if surface.colour is not None:
            paint(visual, surface.colour)
        return visual

    def _add_file(self, link: Element, triangles: Array) -> str:
        name, content = mesh_file(link.attrib["name"], triangles)
        self.meshes[name] = content
        return name


def read_description(text: str, path: Path) -> Description:
    """`text` is that of the URDF at `path`."""
    try:
        description = Description(ElementTree.fromstring(text), path, text)
        details = _details(description.robot)
        for link in description.robot.findall("link"):
            for element in [each for each in link if each.find("geometry/mesh") is not None]:
                _take_in(description, link, element, details)
    except KeyError as error:
        raise InputError(f"{path}: an element lacks its {error} attribute") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    give_mimics_room(description)
    return description


def give_mimics_room(description: Description) -> None:
    """Makers often give a mimic limits that it leaves. A simulator would stop it there, and the real one goes on."""
    joints = description.parsed().joints
    for joint in joints.values():
        if joint.mimic is not None and (leader := joints.get(joint.mimic[0])) is not None:
            ends = [joint.offset + joint.mimic[1] * end for end in (leader.lower, leader.upper)]
            if min(ends) < joint.lower or max(ends) > joint.upper:
                for limit in named(description.robot, "joint", joint.name).findall("limit"):
                    limit.set("lower", words([min(*ends, joint.lower)]))
                    limit.set("upper", words([max(*ends, joint.upper)]))


def _details(robot: Element) -> dict[str, Detail]:
    """For fingers, for what is fixed to a wrist, and for what is fixed to the bench. All else is the arm."""
    parents = {}
    for joint in robot.findall("joint"):
        ends = {end.tag: end.attrib["link"] for end in joint if end.tag in ("parent", "child")}
        parents[ends["child"]] = ends["parent"], joint
    leaders = {mimic.get("joint") for mimic in robot.findall("joint/mimic")}
    details = {}
    for name in (link.attrib["name"] for link in robot.findall("link")):
        above, moving = name, []
        for _ in parents:
            if above in parents:
                above, joint = parents[above]
                moving += [joint] * (joint.get("type") != "fixed")
        is_finger = any(
            joint.find("mimic") is not None or joint.get("name") in leaders or joint.get("type") == "prismatic"
            for joint in moving[:2]
        )
        is_base = not moving and any(parent == name and j.get("type") != "fixed" for parent, j in parents.values())
        is_mounted = name in parents and parents[name][1].get("type") == "fixed"
        if is_finger:
            details[name] = FINGER
        elif not is_base and (is_mounted or not moving):
            details[name] = HAND if len(moving) > 1 else FIXTURE
    return details


def _take_in(description: Description, link: Element, element: Element, details: Mapping[str, Detail]) -> None:
    """Replace a collision or visual element that names a mesh, unless that is one of ours already."""
    (mesh,) = element.findall("geometry/mesh")
    reference, scale = mesh.attrib["filename"], np.array(triple(mesh, "scale", "1 1 1"))
    try:
        path = find_file(reference, description.path)
        if (scale == 1).all() and _is_ready(description, reference, path, element.tag):
            return
        surfaces = [_placed(surface, origin_of(element), scale) for surface in read_surfaces(path)]
    except InputError as error:
        if element.tag == "collision":
            raise
        description.warnings.append(f"{error}; {link.get('name')} is drawn without it")
        surfaces = []
    link.remove(element)
    if surfaces and (size := max(np.ptp(each.triangles, axis=(0, 1)).max() for each in surfaces)) > _LARGEST_LINK:
        raise InputError(f'{path} is {size:.0f} m long; if it is in mm, its <mesh> needs scale="0.001 0.001 0.001"')
    if element.tag == "collision":
        detail = details.get(link.attrib["name"], ARM)
        description.add_solid(link, np.vstack([surface.triangles for surface in surfaces]), detail)
        return
    for surface in surfaces:
        visual = description.add_look(link, surface)
        if surface.colour is None:
            visual.extend(element.findall("material"))


def _is_ready(description: Description, reference: str, path: Path, role: str) -> bool:
    """Whether it is a file that we wrote, and is fit for its role. If so, it is taken in as it is."""
    if not (ours := OUR_MESH.fullmatch(reference)):
        return False
    from asap.geometry.enclosing import is_simple_hull

    with blaming(path):
        content = read_bytes(path)
        if ours[1] != content_hash(content) or (role == "collision" and not is_simple_hull(triangles_of(content))):
            return False
    description.meshes[reference] = content
    return True


def _placed(surface: LinkSurface, link_from_mesh: Array, scale: Array) -> LinkSurface:
    triangles = (surface.triangles * scale) @ link_from_mesh[:3, :3].T + link_from_mesh[:3, 3]
    return LinkSurface(triangles[:, ::-1] if scale.prod() < 0 else triangles, surface.colour)
