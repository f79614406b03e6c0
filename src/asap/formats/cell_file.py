"""Cell files: YAML that names a URDF and says what its parts are for. See docs/cell-file.md."""

from __future__ import annotations

import json
import math
import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from asap.core.errors import InputError, unknown_name
from asap.formats.atomic import write_atomically
from asap.formats.calibrated_urdf import calibrated_urdf
from asap.formats.second_arm import with_second_arm
from asap.formats.urdf import parse_urdf
from asap.formats.validation import read_text
from asap.formats.yaml_text import _decode, load_yaml
from asap.model.cell import Calibration, CellSettings, WorkCell
from asap.model.cell_ranges import absurdities
from asap.model.plan import StrPath


def share_folder() -> Path:
    """Where config/ and urdf/ are: in the installed package, or at the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "share" if (package / "share").is_dir() else package.parents[1]


def load_cell(path: StrPath | None = None) -> WorkCell:
    path = _or_shipped(path)
    return _calibrated(load_yaml(CellSettings, path, "asap-cell"), path)


def recalibrated(path: StrPath | None, calibration: Calibration) -> WorkCell:
    """The cell of a file, with another calibration."""
    path = _or_shipped(path)
    return _calibrated(replace(load_yaml(CellSettings, path, "asap-cell"), calibration=calibration), path)


def save_calibration(source: StrPath | None, calibration: Calibration, output: Path) -> None:
    """Write a copy of a cell file with another calibration. Its comments are kept, unless its layout is unusual."""
    import yaml

    def dumped(data: Any) -> str:
        plain = json.loads(json.dumps(data))
        return yaml.safe_dump(plain, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)

    source = _or_shipped(source)
    settings = replace(load_yaml(CellSettings, source, "asap-cell"), calibration=calibration)
    text, urdf = _decode(source).replace("\r\n", "\n"), _urdf_path(settings, source).resolve()
    if _urdf_path(settings, output).resolve() != urdf:
        settings = replace(settings, urdf=os.path.relpath(urdf, output.parent.resolve()))
        text = re.sub(r"(?m)^urdf:.*", lambda _: f"urdf: {json.dumps(settings.urdf, ensure_ascii=False)}", text)
    measured = {key: value for key, value in asdict(calibration).items() if value is not None}
    text = (
        re.sub(r"(?m)^calibration:.*\n?(?:[ \t].*\n?)*", "", text).rstrip() + "\n\n" + dumped({"calibration": measured})
    )
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / "cell.yaml"
        trial.write_text(text, encoding="utf-8")
        try:
            faithful = load_yaml(CellSettings, trial, "asap-cell") == settings
        except InputError:
            faithful = False
    write_atomically(output, (text if faithful else dumped(asdict(settings))).encode())


def _or_shipped(path: StrPath | None) -> Path:
    return share_folder() / "config" / "cell.yaml" if path is None else Path(path)


def _urdf_path(settings: CellSettings, path: Path) -> Path:
    """A copy of the shipped cell file can go on naming the shipped URDF."""
    places = [path.parent / settings.urdf, share_folder() / "config" / settings.urdf]
    return next(filter(Path.is_file, places), places[0])


def _calibrated(settings: CellSettings, path: Path) -> WorkCell:
    text = calibrated_urdf(build_cell(replace(settings, second_arm=None), _urdf_path(settings, path), path))
    for absurdity in absurdities(settings):
        raise InputError(f"{path}: {absurdity}")
    cell = WorkCell(settings, text, *parse_urdf(text, path))
    return (
        cell
        if settings.second_arm is None
        else _valid(settings, with_second_arm(cell, settings.second_arm), path, path)
    )


def build_cell(settings: CellSettings, urdf_path: Path, source: Path) -> WorkCell:
    """A cell with its URDF as it is. A plan's own copy has the calibration in it already."""
    return _valid(settings, read_text(urdf_path), urdf_path, source)


def _valid(settings: CellSettings, text: str, urdf_path: Path, source: Path) -> WorkCell:
    cell = WorkCell(settings, text, *parse_urdf(text, urdf_path))
    for problem in _problems(cell):
        raise InputError(f"{source}: {problem}")
    return cell


def _problems(cell: WorkCell) -> Iterator[object]:
    settings = cell.settings
    arm, gripper, table, pickup = settings.arm, settings.gripper, settings.table, settings.pickup
    movable = [name for name, joint in cell.joints.items() if joint.axis is not None]
    fingers = [each.joint for _, each in cell.arms]
    driven = [*(name for each, _ in cell.arms for name in each.joints), *fingers, table.joint]
    for name in driven:
        if name not in movable:
            yield unknown_name("revolute joint", name, movable)
    for name in movable:
        mimic = cell.joints[name].mimic
        if name not in driven and (mimic is None or mimic[0] not in fingers):
            yield f"nothing drives the joint {name}"
    for name in (
        *(link for _, each in cell.arms for link in (each.tool_link, *each.pads)),
        table.link,
        *(n for pair in settings.ignore_collisions for n in pair),
    ):
        if name not in cell.shapes:
            yield unknown_name("link", name, cell.shapes)
    for name in gripper.pads:
        if [shape.kind for shape in cell.shapes[name]] != ["box"]:
            yield f"the pad {name} must have one collision box"
    for key, (each, _) in zip(("arm", "second_arm"), cell.arms):
        if len(each.home) != len(each.joints):
            advice = "; inside [ ], write decimals with a point" * (len(each.home) > len(each.joints))
            yield f"{key}.home needs {len(each.joints)} values, not {len(each.home)}{advice}"
        for name, angle in zip(each.joints, each.home):
            if not cell.joints[name].lower <= angle <= cell.joints[name].upper:
                yield f"{key}.home is beyond the limits of {name}"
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
