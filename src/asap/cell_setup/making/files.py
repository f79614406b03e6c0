"""Writing a new cell: its YAML file, and a folder beside it with the URDF and the meshes."""

from __future__ import annotations

import json
from pathlib import Path

from asap.formats.atomic import write_atomically
from asap.formats.part_mesh import OUR_MESH
from asap.model.cell import WorkCell

_TEXT = """\
# Written by `asap cell`. SI units. See docs/cell-file.md.
format: asap-cell
version: {cell.version}
name: {name}
urdf: {urdf}

arm:
  joints: {joints}
  home: {cell.arm.home}
  max_velocity: {cell.arm.max_velocity}
  # A URDF does not state the next three. Compare them with your arm's data sheet.
  max_acceleration: {cell.arm.max_acceleration}
  max_tool_speed: {cell.arm.max_tool_speed}
  payload: {cell.arm.payload}  # kg, besides the gripper

gripper:
  joint: {finger_joint}
  tool_link: {tool_link}
  pads: {pads}
  min_force: {cell.gripper.min_force}  # per pad
  force: {cell.gripper.force}
  friction: {cell.gripper.friction}  # of the pads on a part

table:
{table}
pickup:
  x: {x}
  y: {y}
  z: {cell.pickup.z}
  spacing: {cell.pickup.spacing}

clearance: {cell.clearance}
contact_speed: {cell.contact_speed}

# Links that never touch, or always do. Neighbouring links are never tested.
ignore_collisions:{pairs}
"""


def files_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}_files")


def write_cell(cell: WorkCell, path: Path) -> None:
    settings, folder = cell.settings, files_folder(path)
    table = vars(settings.table)
    keys = table if settings.table.joint else ("link", "radius", "headroom")
    text = _TEXT.format(
        cell=settings,
        name=_quoted(settings.name),
        urdf=_quoted(f"{folder.name}/cell.urdf"),
        joints=_quoted(settings.arm.joints),
        finger_joint=_quoted(settings.gripper.joint),
        tool_link=_quoted(settings.gripper.tool_link),
        pads=_quoted(settings.gripper.pads),
        table="".join(f"  {key}: {_quoted(table[key])}\n" for key in keys),
        x=list(settings.pickup.x),
        y=list(settings.pickup.y),
        pairs="".join(f"\n  - {_quoted(pair)}" for pair in settings.ignore_collisions) or " []",
    )
    for name, content in {**cell.meshes, "cell.urdf": cell.urdf.encode()}.items():
        write_atomically(folder / name, content)
    write_atomically(path, text.encode())
    for outdated in folder.iterdir():
        if OUR_MESH.fullmatch(outdated.name) and outdated.name not in cell.meshes:
            outdated.unlink()


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
