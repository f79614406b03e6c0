"""A cell's URDF with a copy of its arm and gripper."""

from __future__ import annotations

from copy import deepcopy
from xml.etree import ElementTree

from asap.core.errors import InputError
from asap.model.cell import SECOND, SecondArm, WorkCell


def with_second_arm(cell: WorkCell, second: SecondArm) -> str:
    robot, root = ElementTree.fromstring(cell.urdf), next(iter(cell.joints.values())).parent
    links = cell.links_from(cell.arm_base)
    joints = {name for name, joint in cell.joints.items() if joint.parent in links}
    if cell.settings.table.link in links:
        raise InputError(f"for a second arm, the URDF needs a root link above the arm's {cell.arm_base}")
    for element in [*robot]:
        if element.get("name") in {"link": links, "joint": joints}.get(element.tag, ()):
            robot.append(copy := deepcopy(element))
            for path, key in ((".", "name"), ("parent", "link"), ("child", "link"), ("mimic", "joint")):
                for naming in copy.findall(path):
                    naming.set(key, SECOND + naming.attrib[key])
    mount = ElementTree.SubElement(robot, "joint", name=f"{SECOND}mount", type="fixed")
    ElementTree.SubElement(mount, "parent", link=root)
    ElementTree.SubElement(mount, "child", link=SECOND + cell.arm_base)
    xyz, rpy = (" ".join(map(repr, values)) for values in (second.xyz, second.rpy))
    ElementTree.SubElement(mount, "origin", xyz=xyz, rpy=rpy)
    return ElementTree.tostring(robot, encoding="unicode")
