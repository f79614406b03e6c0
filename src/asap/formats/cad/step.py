"""STEP, tessellated by Open CASCADE in a child process."""

from __future__ import annotations

import contextlib
import importlib.util
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.gltf import read_gltf
from asap.formats.cad.names import code_page_warning, decode_name, has_code_page, legible, listing
from asap.formats.cad.scene import CadModel, FormatError, Occurrence
from asap.formats.cad.step_bodies import split_bodies
from asap.formats.cad.step_instances import MIRRORED, UNREAD_MIRROR, check_tree, mark_mirrors
from asap.formats.cad.step_text import StepText, without_paths
from asap.formats.cad.text import narrow

# Chord errors, as shares of the product's longest side.
_CHORD_ERROR = 3e-4
_ACCEPTED_CHORD_ERRORS = (1e-5, 5e-4)
_ANGLE = 0.5  # Open CASCADE halves it along edges, so a circle gets at least 26 sides

_MAX_PASSES = 3
_POLL_SECONDS = 0.02
_DEFAULT_UNIT = 1e-3  # what the converter assumes
_AS_ONE_FILE = "export the assembly as one file"
_WORKER = Path(__file__).with_name("step_worker.py")


def read_step(data: bytes, path: Path, deadline: Deadline, units_overridden: bool) -> CadModel:
    """The scene in the file's own length unit, so that an override means what it does for other formats."""
    data = narrow(data)
    check_tree(data)
    text = StepText(data)
    units = text.length_units()
    if units_overridden and len(units) > 1:
        raise FormatError("it mixes length units, so one unit cannot override them; leave the units out")
    metres_per_unit = units[0] if units else _DEFAULT_UNIT
    scene = _tessellate(mark_mirrors(without_paths(data), text), text.rough_size() * metres_per_unit or 0.1, deadline)
    if text.refers_to_files():
        scene.warnings.append(f"it refers to other files, which are not read; if parts are missing, {_AS_ONE_FILE}")
    if has_code_page(decode_name(data)) and (unsure := [i.name for i in scene.instances if not i.name.isascii()]):
        scene.warnings.append(code_page_warning(unsure))
    if len(scene.instances) == 1 and len(solid_names := text.solid_names()) > 1:
        scene.instances = split_bodies(scene.instances[0], solid_names)
        outcome = "each is read as a part" if len(scene.instances) > 1 else "they are read as one part"
        scene.warnings.append(f"{legible(path.name)} is one product with {len(solid_names)} solids; {outcome}")
    instances = [_rescaled(instance, 1 / metres_per_unit) for instance in scene.instances]
    return CadModel(instances, metres_per_unit if units else None, scene.warnings, from_solids=text.has_only_solids())


def _tessellate(data: bytes, size: float, deadline: Deadline) -> CadModel:
    """The scene in metres. Conversion is slow, so it is repeated only if `size` proves a bad guess."""
    finest, coarsest = _ACCEPTED_CHORD_ERRORS
    for _ in range(_MAX_PASSES):
        chord_error = _CHORD_ERROR * size
        scene = _convert(data, chord_error, deadline)
        size = _longest_side(scene)
        if size == 0 or finest <= chord_error / size <= coarsest:
            break
    return scene


def _convert(data: bytes, chord_error: float, deadline: Deadline) -> CadModel:
    cascadio = importlib.util.find_spec("cascadio")
    if cascadio is None or cascadio.origin is None:
        raise FormatError("reading STEP needs cascadio; run `pip install cascadio`")
    with tempfile.TemporaryDirectory(prefix="asap-step-") as scratch:
        source, target, log = Path(scratch, "product.step"), Path(scratch, "product.glb"), Path(scratch, "log")
        source.write_bytes(data)
        arguments = [Path(cascadio.origin).parent, source, target, chord_error * 1e3, _ANGLE]
        chatter = _run([sys.executable, "-P", str(_WORKER), *map(str, arguments)], log, deadline)
        limits.BYTES.check(target.stat().st_size)
        glb = target.read_bytes()
    if not glb:
        raise FormatError(
            "the STEP file is malformed or holds no solids or surfaces; if it refers to other files, " + _AS_ONE_FILE
        )
    if MIRRORED.encode() in data and MIRRORED.encode() not in glb:
        raise FormatError(UNREAD_MIRROR)
    scene = read_gltf(glb, lambda name: b"", deadline, from_step=True)
    if skipped := re.findall(r"skipped node '(.*)' without geometry", chatter):
        names = [name or "a part with no name" for name in dict.fromkeys(skipped)]
        scene.warnings.append(f"skipped, having no surfaces that could be meshed: {listing(names)}")
    return scene


def _run(command: list[str], log: Path, deadline: Deadline) -> str:
    """What the converter printed."""
    nowhere = tempfile.mkdtemp(dir=log.parent)  # where it looks for the files that a STEP file names
    with log.open("wb") as output:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, cwd=nowhere)
    try:
        status = None
        while status is None:
            deadline.check()
            with contextlib.suppress(subprocess.TimeoutExpired):
                status = child.wait(_POLL_SECONDS)
            chatter = log.read_text(errors="replace")
            # The converter carries on past damage, and then drops parts, misplaces them or hangs.
            if damage := re.search(r"ERR Step\w+ *: *([^:*\n]*)[:*\n]", chatter):
                raise FormatError(f"the STEP file is damaged ({damage[1].strip().lower()}); export it again")
    finally:
        child.kill()
        child.wait()
    if status != 0:
        cause = f"signal {-status}" if status < 0 else chatter.strip().rpartition("\n")[2] or f"status {status}"
        raise FormatError(f"the STEP converter crashed ({cause})")
    return chatter


def _longest_side(scene: CadModel) -> float:
    placed = [
        instance.mesh.vertices @ instance.assembly_from_part[:3, :3].T + instance.assembly_from_part[:3, 3]
        for instance in scene.instances
    ]
    return float(np.ptp(np.concatenate(placed), axis=0).max()) if placed else 0.0


def _rescaled(instance: Occurrence, factor: float) -> Occurrence:
    return Occurrence(instance.name, instance.mesh, np.diag([factor, factor, factor, 1]) @ instance.assembly_from_part)
