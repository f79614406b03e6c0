"""A plan's folder: plan.json, the part meshes and, for a robot, the cell's URDF and its meshes."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from asap.core.errors import InputError, unknown_name
from asap.core.parallel import for_each
from asap.formats.atomic import write_atomically
from asap.formats.cad import limits
from asap.formats.cad.scene import blaming, read_bytes
from asap.formats.cad.sources import Folder
from asap.formats.part_mesh import OUR_MESH, content_hash, encode_part, read_part
from asap.formats.plan_folder import locked
from asap.formats.validation import MOST_BYTES, read_document, read_text
from asap.model.assembly import Assembly, Colour, Part, PartType, Subassembly
from asap.model.cell import STORED_IF_SET, CellSettings, WorkCell
from asap.model.fasteners import why_unreadable
from asap.model.guidance import BY_PART
from asap.model.joint_reasons import STORED
from asap.model.options import METHODS
from asap.model.plan import NOT_STORED, RULE_SET, Joint, Plan, PlanData, Pose, StrPath

FORMAT, VERSIONS = "asap-plan", (1, 2)
_WRITERS = 8  # they wait for the disk, not for a core
_BYTES_A_STEP, _BYTES_A_NAME = 1 << 20, 256  # far more than either takes
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_OUR_FILE = re.compile(r"(parts|cell)/[\w-]*-[0-9a-f]{12}\.(ply|urdf|stl)")


@dataclass(frozen=True)
class _PartEntry:
    name: str
    mesh: str
    type: PartType | None = field(default=None, metadata=STORED_IF_SET)
    within: tuple[Subassembly, ...] = field(default=(), metadata=STORED_IF_SET)
    colour: Colour | None = field(default=None, metadata=STORED_IF_SET)


@dataclass(frozen=True, kw_only=True)
class _Document(PlanData):
    parts: list[_PartEntry]
    cell: CellSettings | None = None


def file_stem(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", label)[:40]


def write_plan(plan: Plan, folder: Path) -> None:
    """The caller holds the folder's lock. An earlier plan there stays whole until the new one is."""
    require_no_links(folder, "parts", "cell")
    earlier = _files_of_plan(folder)
    files: dict[str, bytes] = {}

    def named(subfolder: str, label: str, suffix: str, content: bytes) -> str:
        # By content, so no file that the earlier plan needs is ever changed.
        files[name := f"{subfolder}/{file_stem(label)}-{content_hash(content)}{suffix}"] = content
        return name

    parts = [_entry(part, named("parts", part.name, ".ply", encode_part(part))) for part in plan.assembly.parts]
    cell = None
    if plan.cell is not None:
        cell = replace(plan.cell.settings, urdf=named("cell", "cell", ".urdf", plan.cell.urdf.encode()))
        files |= {f"cell/{name}": content for name, content in plan.cell.meshes.items()}
    for_each(lambda name: write_atomically(folder / name, files[name]), files, _WRITERS)
    has_vice = any(step.clamped for step in plan.steps)  # which a reader of version 1 would leave out
    version = 2 if has_vice or (plan.cell is not None and plan.cell.needs_version_2) else 1
    document = {"format": FORMAT, "version": version, **_fields_of(_Document(**_data_of(plan), parts=parts, cell=cell))}
    write_atomically(folder / "plan.json", (_readable_json(document, "\n") + "\n").encode())
    for name in earlier.difference(files):
        (folder / name).unlink(missing_ok=True)


def _entry(part: Part, mesh: str) -> _PartEntry:
    says_more = part.type not in (PartType(), PartType(name=part.name))
    return _PartEntry(part.name, mesh, part.type if says_more else None, part.within, part.colour)


def _part(entry: _PartEntry, folder: Path) -> Part:
    part = read_part(entry.name, folder / entry.mesh)
    return replace(part, type=entry.type or PartType(), within=entry.within, colour=entry.colour)


def remove_plan(folder: Path) -> None:
    """Delete the files of the plan in a folder and then, if nothing else is in it, the folder."""
    subfolders = folder / "parts", folder / "cell"
    if any(path.is_symlink() for path in (folder, *subfolders)):
        return
    with suppress(OSError):
        for name in ("plan.json", *_files_of_plan(folder)):
            (folder / name).unlink(missing_ok=True)
        for path in filter(Path.exists, (*subfolders, folder)):
            path.rmdir()


def require_no_links(folder: Path, *names: str) -> None:
    for name in names:
        if (folder / name).is_symlink():
            raise InputError(f"cannot write to {folder}: {name} in it is a link to somewhere else")


def require_writable(folder: Path) -> None:
    """Fail now, rather than after the work, if a plan could not be saved there."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"cannot write to {folder}: {nearest} is {'read-only' if nearest.is_dir() else 'not a folder'}"
        )


def load_plan(folder: StrPath) -> Plan:
    """Read a plan that was saved. This does not verify its steps, which `check` does.

    Args:
        folder: The plan's folder, or the `plan.json` in it.

    Returns:
        The plan, with its meshes and its cell.

    Raises:
        InputError: A file is missing or damaged, or is of a version that this asap does not know.
    """
    path = Path(folder) if Path(folder).is_file() else Path(folder) / "plan.json"
    with locked(path.parent, writing=False):
        return read_plan(path)


def read_plan(path: Path) -> Plan:
    """From its plan.json, without waiting for the folder's lock."""
    document = read_document(_Document, path, FORMAT, *VERSIONS, most_bytes=_most_bytes(path.parent))
    for problem in _malformations(document):
        raise InputError(f"{path}: {problem}")
    with blaming(path):
        limits.PARTS.check(len(document.parts))
        files = [entry.mesh for entry in document.parts] + ([document.cell.urdf] if document.cell else [])
        Folder(path.parent).reserve(files)
    parts = tuple(_part(entry, path.parent) for entry in document.parts)
    cell = None
    if document.cell is not None:
        cell = _stored_cell(document.cell, path)
    document = replace(document, joints=[_with_kind(joint) for joint in document.joints])
    return Plan(**_data_of(document), assembly=Assembly(parts), cell=cell)


def _most_bytes(folder: Path) -> int:
    """Each step names all the parts before it, so a plan grows with the square of their number."""
    count = min(sum(1 for _ in (folder / "parts").glob("*.ply")), limits.PARTS.most)
    return MOST_BYTES + count * (_BYTES_A_STEP + count * _BYTES_A_NAME)


def _stored_cell(settings: CellSettings, path: Path) -> WorkCell:
    """A plan's own copy of the URDF has the calibration, the second arm and the obstacles in it already."""
    from asap.formats.cell_file import build_cell

    urdf = path.parent / settings.urdf
    text, meshes = read_text(urdf), {}
    names = _meshes_named_in(text)
    with blaming(urdf):
        Folder(urdf.parent).reserve(names)
    for name in names:
        with blaming(urdf.parent / name):
            meshes[name] = read_bytes(urdf.parent / name)
        if not name.endswith(f"-{content_hash(meshes[name])}.stl"):
            raise InputError(f"{urdf.parent / name} is not the mesh that was planned with: its hash differs")
    return build_cell(settings, text, meshes, urdf, path)


def _meshes_named_in(urdf: str) -> list[str]:
    return sorted(set(filter(OUR_MESH.fullmatch, re.findall(r'filename="([^"]*)"', urdf))))


def _with_kind(joint: Joint) -> Joint:
    """Version 1 says what kind a joint is only by how its reason begins."""
    kinds = [known.kind for known in STORED if joint.reason.startswith(known.words)]
    return replace(joint, kind=kinds[0] if kinds else "other")


def _data_of(plan: PlanData) -> dict[str, Any]:
    return {entry.name: getattr(plan, entry.name) for entry in fields(PlanData)}


def _fields_of(record: Any) -> dict[str, Any]:
    return {entry.name: getattr(record, entry.name) for entry in fields(record) if _is_stored(record, entry)}


def _is_stored(record: Any, entry: Field[Any]) -> bool:
    if entry.metadata == STORED_IF_SET or isinstance(record, PartType):
        return getattr(record, entry.name) not in (entry.default, [])
    return entry.metadata != NOT_STORED


def _readable_json(value: Any, margin: str) -> str:
    """Indented, but with each list of numbers or names on one line."""
    inner = margin + " "
    if is_dataclass(value):
        value = _fields_of(value)
    if isinstance(value, dict) and value:
        items = (f"{_encode(key)}: {_readable_json(item, inner)}" for key, item in value.items())
        return "{" + inner + f",{inner}".join(items) + margin + "}"
    if isinstance(value, list | tuple) and value and not isinstance(value[0], str | int | float):
        return "[" + inner + f",{inner}".join(_readable_json(item, inner) for item in value) + margin + "]"
    return _encode(value)


def _files_of_plan(folder: Path) -> set[str]:
    """The files that we wrote for the plan now in a folder."""
    try:
        data = json.loads((folder / "plan.json").read_bytes())
        names = [part["mesh"] for part in data["parts"]] + ([data["cell"]["urdf"]] if data.get("cell") else [])
        ours = set(filter(_OUR_FILE.fullmatch, names))
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    for urdf in [name for name in ours if name.endswith(".urdf")]:
        with suppress(InputError):
            ours.update(f"cell/{name}" for name in _meshes_named_in(read_text(folder / urdf)))
    return ours


def _is_pose(pose: Pose) -> bool:
    return len(pose) == 7 and abs(math.hypot(*pose[3:]) - 1) < 1e-3


def _joint_count(cell: CellSettings | None, by: int) -> int:
    if cell is None:
        return 0
    other = cell.second_arm.arm if by == 2 and cell.second_arm else None
    return len((other or cell.arm).joints)


def _malformations(document: _Document) -> Iterator[str]:
    """What makes a plan unreadable, as opposed to wrong."""
    names = [entry.name for entry in document.parts]
    if len(set(names)) != len(names):
        yield "part names are not unique"
    if document.density <= 0 or document.friction < 0 or (names and document.tolerance <= 0):
        yield "tolerance and density must be more than 0, and friction 0 or more"
    if min(document.masses.values(), default=1) <= 0:
        yield "masses must be more than 0"
    if not 1 <= document.rule_set <= RULE_SET:
        yield f"its rule_set is {document.rule_set}; this asap knows 1 to {RULE_SET}"
    if any(not 0 <= share <= 1 for entry in document.parts for share in entry.colour or ()):
        yield "a colour is not three numbers from 0 to 1"
    yield from filter(None, (why_unreadable(e.type.fastener) for e in document.parts if e.type and e.type.fastener))
    if any(sorted(group) not in map(sorted, document.preassembled) for group in document.bought_in):
        yield "a list of bought_in is not one of preassembled"
    if document.stability not in METHODS:
        yield str(unknown_name("stability method", document.stability, METHODS))
    used = [name for step in document.steps for name in (*step.onto, *step.held, *step.moved, *step.settles)]
    used += [name for step in document.steps for name in step.clamped]
    used += [name for step in document.steps for task in step.operator for name in task.parts]
    used += [trip.part for step in document.steps for trip in step.trips if trip.part is not None]
    used += [name for pair in document.overlaps for name in pair]
    used += [name for fixture in document.fixtures for name in fixture.parts]
    used += [name for group in (*document.preassembled, *(joint.parts for joint in document.joints)) for name in group]
    used += [name for rule in document.before for name in rule]
    guidance = document.guidance
    used += [*guidance.by_hand, *(name for key in BY_PART for name in getattr(guidance, key))]
    if not all(
        re.fullmatch(r"/9j/[A-Za-z0-9+/]*={0,2}", photo) and not len(photo) % 4 for photo in guidance.photos.values()
    ):
        yield "a photo is not a JPEG in base64"
    if min(guidance.torques.values(), default=1) <= 0 or not all(
        1e-9 < math.hypot(*eye) < 1e9 for eye in guidance.cameras.values()
    ):
        yield "a torque must be more than 0, and a camera needs a direction"
    for name in sorted(
        {*used, *document.fixed, *document.masses, *([] if document.base is None else [document.base])}.difference(
            names
        )
    ):
        yield str(unknown_name("part", name, names))
    for each in document.fixtures:
        is_shaped = len(set(each.pocket)) == len(each.pocket) > 2 and each.depth > 0.002 and _is_pose(each.pose)
        if not (is_shaped and each.parts and document.cell):
            yield "a fixture needs a cell, parts, a pose, a pocket of three corners or more, and a depth of over 2 mm"
    for number, step in enumerate(document.steps, 1):
        poses = [step.pose, *(pose for move in step.moves for pose in move.path)]
        if step.vice is not None and not min(step.vice.opening, step.vice.width, step.vice.height) > 0:
            yield f"step {number}: the sizes of a vice must be more than 0"
        if step.pocket is not None and not min(step.pocket.half_width, step.pocket.height) > 0:
            yield f"step {number}: the sizes of a nut's pocket must be more than 0"
        if not step.moves or not all(move.parts and move.path for move in step.moves):
            yield f"step {number} moves nothing"
        for trip in step.trips:
            poses += [trip.pickup, trip.grasp]
            if not trip.motions or trip.by not in (1, 2 if document.cell and document.cell.second_arm else 1):
                yield f"step {number}: a trip has no motions, or is by an arm that the cell does not have"
            for bit in filter(None, (trip.bit, trip.change.bit if trip.change else None)):
                if not 0 <= bit.bore < bit.radius < 1:
                    yield f"step {number}: the radius of the {bit.name} must be more than its bore, and under 1 m"
            joints = _joint_count(document.cell, trip.by)
            for motion in filter(None, (*trip.motions, trip.shortcut)):
                if len(motion.times) < 2 or [len(row) for row in motion.positions] != [joints] * len(motion.times):
                    yield f"step {number}: the {motion.phase} motion needs {joints} positions for each of its times"
        if not all(map(_is_pose, poses)):
            yield f"step {number}: a pose is not [x, y, z, qx, qy, qz, qw] with a unit quaternion"
