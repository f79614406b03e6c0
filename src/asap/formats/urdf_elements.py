"""Reading and writing the elements of a URDF."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import from_xyz_rpy
from asap.formats.cad.stl import binary_stl
from asap.formats.part_mesh import content_hash
from asap.formats.urdf import triple
from asap.model.cell import WorkCell
from asap.model.mounts import roll_pitch_yaw


def words(values: Iterable[float]) -> str:
    return " ".join(repr(round(float(value), 9) + 0.0) for value in values)


def origin_of(element: Element) -> Array:
    origin = element.find("origin")
    return from_xyz_rpy(triple(origin, "xyz"), triple(origin, "rpy"))


def set_origin(element: Element, transform: Array) -> None:
    origin = element.find("origin")
    origin = SubElement(element, "origin") if origin is None else origin
    origin.set("xyz", words(transform[:3, 3]))
    origin.set("rpy", words(roll_pitch_yaw(transform)))


def named(robot: Element, tag: str, name: str) -> Element:
    return next(element for element in robot.findall(tag) if element.get("name") == name)


def add_fixed_joint(robot: Element, name: str, parent: str, child: str, parent_from_child: Array) -> None:
    joint = SubElement(robot, "joint", name=name, type="fixed")
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)
    set_origin(joint, parent_from_child)


def add_link(robot: Element, name: str, parent: str, parent_from_link: Array) -> Element:
    """An empty link, fixed to another."""
    link = SubElement(robot, "link", name=name)
    add_fixed_joint(robot, f"{name}_joint", parent, name, parent_from_link)
    return link


def add_shape(link: Element, role: str, link_from_shape: Array, kind: str, **sizes: str) -> Element:
    """`role` is collision or visual."""
    element = SubElement(link, role)
    set_origin(element, link_from_shape)
    SubElement(SubElement(element, "geometry"), kind, sizes)
    return element


def paint(visual: Element, colour: Iterable[float]) -> None:
    rounded = np.round(list(colour), 3)
    material = SubElement(visual, "material", name=f"colour_{'_'.join(map(str, rounded))}")
    SubElement(material, "color", rgba=words([*rounded, 1.0]))


def mesh_file(label: str, triangles: Array) -> tuple[str, bytes]:
    """Its name and its content."""
    content = binary_stl(triangles)
    return f"{re.sub(r'[^A-Za-z0-9_-]+', '_', label)[:40]}-{content_hash(content)}.stl", content


def urdf_with_files(cell: WorkCell, folder: Path, scheme: str = "") -> str:
    """The cell's URDF for another program. Its meshes are written to the folder, and named by their whole paths."""
    if not cell.meshes:
        return cell.urdf
    robot = ElementTree.fromstring(cell.urdf)
    for name, content in cell.meshes.items():
        (folder / name).write_bytes(content)
    for mesh in robot.iter("mesh"):
        if (name := mesh.attrib["filename"]) in cell.meshes:
            mesh.set("filename", f"{scheme}{(folder / name).absolute().as_posix()}")
    return ElementTree.tostring(robot, encoding="unicode")
