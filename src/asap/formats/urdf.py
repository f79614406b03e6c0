"""The joints and collision shapes of a URDF made of revolute and fixed joints, and primitives."""

from __future__ import annotations

import math
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from asap.core.errors import InputError
from asap.model.cell import Primitive, UrdfJoint, Xyz


def parse_urdf(text: str, path: Path) -> tuple[dict[str, UrdfJoint], dict[str, list[Primitive]]]:
    """Joints with parents before children, and shapes by link."""
    try:
        robot = ElementTree.fromstring(text)
        shapes = {link.attrib["name"]: list(map(_shape, link.findall("collision"))) for link in robot.findall("link")}
        waiting = list(map(_joint, robot.findall("joint")))
    except KeyError as error:
        raise InputError(f"{path}: an element lacks its {error} attribute") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    placed = list(set(shapes) - {joint.child for joint in waiting})
    joints: dict[str, UrdfJoint] = {}
    for link in placed:
        children = [joint for joint in waiting if joint.parent == link and joint.child not in placed]
        joints.update({joint.name: joint for joint in children})
        placed += [joint.child for joint in children]
    if len(joints) != len(waiting) or len(joints) != len(shapes) - 1 or set(placed) != set(shapes):
        raise InputError(f"{path}: its links and joints do not form one tree")
    return joints, shapes


def _child(element: Element, tag: str) -> Element:
    found = element.find(tag)
    if found is None:
        raise ValueError(f"<{element.tag} {element.get('name', '')}> has no <{tag}>")
    return found


def _triple(element: Element | None, key: str, default: str = "0 0 0") -> Xyz:
    x, y, z = map(float, (default if element is None else element.get(key, default)).split())
    return x, y, z


def _shape(collision: Element) -> Primitive:
    shape, origin = _child(collision, "geometry/*"), collision.find("origin")
    place = _triple(origin, "xyz"), _triple(origin, "rpy")
    if shape.tag == "box":
        x, y, z = _triple(shape, "size")
        return Primitive("box", (x / 2, y / 2, z / 2), *place)
    if shape.tag not in ("cylinder", "sphere"):
        raise ValueError(f"collision shapes must be boxes, cylinders or spheres, not <{shape.tag}>")
    radius = float(shape.attrib["radius"])
    if shape.tag == "sphere":
        return Primitive("sphere", (radius, radius, radius), *place)
    return Primitive("cylinder", (radius, radius, float(shape.attrib["length"]) / 2), *place)


def _joint(element: Element) -> UrdfJoint:
    name, kind, origin, mimic = (
        element.attrib["name"],
        element.attrib["type"],
        element.find("origin"),
        element.find("mimic"),
    )
    links = _child(element, "parent").attrib["link"], _child(element, "child").attrib["link"]
    place = _triple(origin, "xyz"), _triple(origin, "rpy")
    if kind == "fixed":
        return UrdfJoint(name, *links, *place, None, 0.0, 0.0, 0.0, 0.0, None)
    if kind != "revolute":
        raise ValueError(f"joint {name} must be revolute or fixed, not {kind}")
    x, y, z = _triple(element.find("axis"), "xyz", "1 0 0")
    length = math.hypot(x, y, z)
    if not length > 0:
        raise ValueError(f"joint {name} has no axis")
    lower, upper, velocity, effort = (float(_child(element, "limit").attrib[key]) for key in _LIMITS)
    leader = None if mimic is None else (mimic.attrib["joint"], float(mimic.get("multiplier", "1")))
    return UrdfJoint(name, *links, *place, (x / length, y / length, z / length), lower, upper, velocity, effort, leader)


_LIMITS = ("lower", "upper", "velocity", "effort")
