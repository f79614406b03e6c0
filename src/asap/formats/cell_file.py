"""Cell files: YAML that names a URDF and says what its parts are for. See docs/robot.md."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from asap.formats.calibrated_urdf import calibrated_urdf
from asap.formats.urdf import parse_urdf
from asap.formats.validation import read_text, require_format, validate
from asap.model.cell import CellSettings, WorkCell
from asap.model.errors import InputError, unknown_name
from asap.model.plan import StrPath


def share_folder() -> Path:
    """Where config/ and urdf/ are: in the installed package, or at the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "share" if (package / "share").is_dir() else package.parents[1]


def load_cell(path: StrPath | None = None) -> WorkCell:
    import yaml

    path = share_folder() / "config" / "cell.yaml" if path is None else Path(path)
    try:
        data = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    require_format(data, "asap-cell", 1, path)
    settings = validate(CellSettings, data, path)
    _refuse_unknown_keys(settings, data, path)
    # A copy of the shipped cell file can go on naming the shipped URDF.
    places = [path.parent / settings.urdf, share_folder() / "config" / settings.urdf]
    drawn = build_cell(settings, next(filter(Path.is_file, places), places[0]), path)
    text = calibrated_urdf(drawn)
    return WorkCell(settings, text, *parse_urdf(text, path))


def build_cell(settings: CellSettings, urdf_path: Path, source: Path) -> WorkCell:
    """A cell with its URDF as it is. A plan's own copy has the calibration in it already."""
    text = read_text(urdf_path)
    cell = WorkCell(settings, text, *parse_urdf(text, urdf_path))
    for problem in _problems(cell):
        raise InputError(f"{source}: {problem}")
    return cell


def _refuse_unknown_keys(settings: Any, data: dict[str, Any], path: Path) -> None:
    known = [entry.name for entry in fields(settings)]
    for key, value in data.items():
        if key not in known:
            raise InputError(f"{path}: {unknown_name('key', str(key), known)}")
        if is_dataclass(getattr(settings, key)) and isinstance(value, dict):
            _refuse_unknown_keys(getattr(settings, key), value, path)


def _problems(cell: WorkCell) -> Iterator[object]:
    settings = cell.settings
    arm, gripper, table, pickup = settings.arm, settings.gripper, settings.table, settings.pickup
    movable = [name for name, joint in cell.joints.items() if joint.axis is not None]
    driven = [*arm.joints, gripper.joint, table.joint]
    for name in driven:
        if name not in movable:
            yield unknown_name("revolute joint", name, movable)
    for name in movable:
        mimic = cell.joints[name].mimic
        if name not in driven and (mimic is None or mimic[0] != gripper.joint):
            yield f"nothing drives the joint {name}"
    for name in (
        gripper.tool_link,
        *gripper.pads,
        table.link,
        *(n for pair in settings.ignore_collisions for n in pair),
    ):
        if name not in cell.shapes:
            yield unknown_name("link", name, cell.shapes)
    for name in gripper.pads:
        if [shape.kind for shape in cell.shapes[name]] != ["box"]:
            yield f"the pad {name} must have one collision box"
    if len(arm.home) != len(arm.joints):
        yield f"arm.home needs {len(arm.joints)} values, not {len(arm.home)}"
    for name, angle in zip(arm.joints, arm.home):
        if not cell.joints[name].lower <= angle <= cell.joints[name].upper:
            yield f"arm.home is beyond the limits of {name}"
        if arm.max_velocity > cell.joints[name].velocity:
            yield f"arm.max_velocity is over the limit of {name}, {cell.joints[name].velocity}"
    for prefix, section in (("", settings), ("arm.", arm), ("gripper.", gripper), ("table.", table)):
        for key, value in vars(section).items():
            if isinstance(value, float) and value <= 0:
                yield f"{prefix}{key} must be more than 0, not {value}"
    if gripper.min_force > gripper.force:
        yield "gripper.min_force is more than gripper.force"
    if pickup.x[0] >= pickup.x[1] or pickup.y[0] >= pickup.y[1] or pickup.spacing <= 0:
        yield "pickup.x and pickup.y must each run from low to high, and pickup.spacing must be more than 0"
    calibration = settings.calibration
    for key, pose in (("placemat", calibration.placemat), ("table", calibration.table)):
        if pose is not None and abs(math.hypot(*pose[3:]) - 1) > 1e-3:
            yield f"calibration.{key} is not [x, y, z, qx, qy, qz, qw] with a unit quaternion"
    if calibration.gripper is not None and not calibration.gripper.open_counts < calibration.gripper.closed_counts:
        yield "calibration.gripper.open_counts must be less than closed_counts"
    if settings.hardware is not None:
        yield from settings.hardware.problems()
