"""STEP, tessellated by Open CASCADE in a child process."""

from __future__ import annotations

import contextlib
import importlib.util
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.gltf import read_gltf
from asap.formats.cad.names import listing
from asap.formats.cad.scene import CadModel, FormatError, Occurrence
from asap.formats.cad.sources import Source
from asap.formats.cad.step_bodies import part_bodies
from asap.formats.cad.step_file import damaged
from asap.formats.cad.step_instances import mirrored_usages
from asap.formats.cad.step_links import Gathered
from asap.formats.cad.step_names import Names
from asap.formats.cad.step_products import count_parts
from asap.formats.cad.step_text import StepText

# Chord errors, as shares of the product's longest side.
_CHORD_ERROR = 3e-4
_ACCEPTED_CHORD_ERRORS = (1e-5, 5e-4)
_ANGLE = 0.5  # Open CASCADE halves it along edges, so a circle gets at least 26 sides

_MAX_PASSES = 3
_POLL_SECONDS = 0.02
_DEFAULT_UNIT = 1e-3  # what the converter assumes
_WORKER = Path(__file__).with_name("step_worker.py")


def read_step(data: bytes, name: str, source: Source, deadline: Deadline, units_overridden: bool) -> CadModel:
    """The file of this name in the source, with those that it refers to."""
    gathered = Gathered(source, deadline)
    gathered.read(name, data)
    return _scene(gathered, units_overridden)


def read_step_files(source: Source, names: list[str], deadline: Deadline, units_overridden: bool) -> CadModel:
    """An assembly with the files that it refers to, or else one file for each part."""
    limits.PARTS.check(len(names))
    source.reserve(names)
    gathered = Gathered(source, deadline)
    for name in names:
        gathered.read_member(name)
    if len(unlinked := [name for name in names if name not in gathered.linked]) > 1:
        gathered.as_parts(unlinked)
    return _scene(gathered, units_overridden)


def _scene(gathered: Gathered, units_overridden: bool) -> CadModel:
    """In the file's own length unit, so that an override means what it does for other formats."""
    file, products = gathered.file, gathered.products
    warnings = part_bodies(file, products)
    count_parts(products)
    names = Names(file, products, mirrored_usages(file))
    data = file.written()
    text = StepText(data)
    units = text.length_units()
    if units_overridden and len(units) > 1:
        raise FormatError("it mixes length units, so one unit cannot override them; leave the units out")
    metres_per_unit = units[0] if units else _DEFAULT_UNIT
    converted = _tessellate(data, text.rough_size() * metres_per_unit or 0.1, gathered.deadline)
    absent = f"it refers to files that are not in its folder: {listing(gathered.missing)}; put them beside it"
    if not converted.instances:
        raise FormatError(absent if gathered.missing else "the STEP file is malformed or holds no solids or surfaces")
    instances = [_rescaled(instance, 1 / metres_per_unit) for instance in names.restored(converted.instances)]
    if count_parts(products) == sum(product.is_body for product in products):
        instances = _by_colour(instances)
    if unmeshed := names.unmeshed():
        warnings.append(f"skipped, having no surfaces that could be meshed: {listing(unmeshed)}")
    if gathered.missing:
        warnings.append(f"parts are missing: {absent}")
    return CadModel(instances, metres_per_unit if units else None, warnings, from_solids=text.has_only_solids())


def _by_colour(bodies: list[Occurrence]) -> list[Occurrence]:
    """The first release numbered the unnamed bodies of a lone product in this order."""
    colours = list(dict.fromkeys(body.colour for body in bodies))
    return sorted(bodies, key=lambda body: colours.index(body.colour))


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
        _run([sys.executable, "-P", str(_WORKER), *map(str, arguments)], log, deadline)
        limits.BYTES.check(target.stat().st_size)
        glb = target.read_bytes()
    return read_gltf(glb, lambda name: b"", deadline, from_step=True) if glb else CadModel([])


def _run(command: list[str], log: Path, deadline: Deadline) -> None:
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
                raise damaged(damage[1].strip().lower())
    finally:
        child.kill()
        child.wait()
    if status != 0:
        cause = f"signal {-status}" if status < 0 else chatter.strip().rpartition("\n")[2] or f"status {status}"
        raise FormatError(f"the STEP converter crashed ({cause})")


def _longest_side(scene: CadModel) -> float:
    placed = [
        instance.mesh.vertices @ instance.assembly_from_part[:3, :3].T + instance.assembly_from_part[:3, 3]
        for instance in scene.instances
    ]
    return float(np.ptp(np.concatenate(placed), axis=0).max()) if placed else 0.0


def _rescaled(instance: Occurrence, factor: float) -> Occurrence:
    return replace(instance, assembly_from_part=np.diag([factor, factor, factor, 1]) @ instance.assembly_from_part)
