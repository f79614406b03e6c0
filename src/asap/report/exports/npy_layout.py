"""The folders that `play_logged_plan.py` of the paper's code writes. Steps and frames run as it is taken apart."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError
from asap.core.transforms import apply, from_pose, screw
from asap.model.plan import Plan, Step

_MOST_FILES = 500_000
_ENTRIES, _NAMES = ("mesh", "pose", "part_fix", "path"), "part_names.json"


def write_npy_layout(plan: Plan, folder: Path, frames: int, on_step: Callable[[int, int], None]) -> None:
    """An earlier export there is replaced as a whole, once the new one is complete."""
    steps = [step for step in reversed(plan.steps) if step.onto or len(step.moves) > 1]
    per_frame = sum(len(step.onto) + len(step.moved) for step in steps)
    if frames * per_frame > _MOST_FILES:
        raise InputError(
            f"{frames} frames a step would make {frames * per_frame:,} .npy files, over the limit of {_MOST_FILES:,}; "
            f"give --frames {max(_MOST_FILES // per_frame, 2)} or fewer"
        )
    try:
        for taken in (folder / name for name in _ENTRIES if not (folder / _NAMES).is_file()):
            if taken.exists():
                raise InputError(f"{taken} is in the way, and is not from an earlier export")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".export-", dir=folder) as draft:
            _write(plan, steps, Path(draft), frames, on_step)
            Path(draft, _NAMES).replace(folder / _NAMES)
            for name in _ENTRIES:
                if (folder / name).exists():
                    shutil.move(folder / name, Path(draft, f"old-{name}"))
                Path(draft, name).rename(folder / name)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def file_ids(names: list[str]) -> dict[str, str]:
    """For each name, one that is safe in a file's name, and distinct even where case is ignored."""
    ids, taken = {}, set[str]()
    for name in sorted(names, key=lambda name: _plain(name) != name):
        stem = candidate = _plain(name)
        number = 1
        while candidate.lower() in taken:
            number += 1
            candidate = f"{stem}_{number}"
        taken.add(candidate.lower())
        ids[name] = candidate
    return {name: ids[name] for name in names}


def _plain(name: str) -> str:
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9_-]+", "_", bare)[:60] or "_"


def _write(plan: Plan, steps: list[Step], folder: Path, frames: int, on_step: Callable[[int, int], None]) -> None:
    ids, vertices = file_ids(plan.assembly.names), {part.name: part.vertices for part in plan.assembly.parts}
    for name in _ENTRIES:
        (folder / name).mkdir()
    (folder / _NAMES).write_text(json.dumps({ids[name]: name for name in ids}, indent=1))
    for part in plan.assembly.parts:
        with (folder / "mesh" / f"part{ids[part.name]}.obj").open("w") as file:
            np.savetxt(file, part.vertices, "v %.12g %.12g %.12g")
            np.savetxt(file, part.faces + 1, "f %d %d %d")
    for number, step in enumerate(steps):
        on_step(number, len(steps))
        label, pose = f"{number}_{ids[step.moved[0]]}", from_pose(step.pose)
        np.save(folder / "pose" / f"{label}.npy", pose)
        (folder / "part_fix" / f"{label}.json").write_text(json.dumps([ids[name] for name in step.held]))
        for frame, displacements in enumerate(_way_out(step, vertices, frames)):
            (here := folder / "path" / label / str(frame)).mkdir(parents=True)
            for name in step.onto + step.moved:
                np.save(here / f"part{ids[name]}.npy", pose @ displacements.get(name, np.eye(4)))


def _way_out(step: Step, vertices: dict[str, Array], frames: int) -> list[dict[str, Array]]:
    """The moving parts' displacements, at an even pace."""
    legs = [list(pairwise(map(from_pose, [move.path[-1], *move.path[::-1]]))) for move in step.moves]
    clouds = [np.vstack([vertices[name][:: 1 + len(vertices[name]) // 50] for name in m.parts]) for m in step.moves]
    lengths = [
        [np.linalg.norm(apply(end, cloud) - apply(start, cloud), axis=1).max() + 1e-12 for start, end in own]
        for own, cloud in zip(legs, clouds)
    ]
    reached = np.cumsum([0.0, *np.max(lengths, axis=0)])
    result = []
    for at in np.interp(np.linspace(0, reached[-1], frames), reached, np.arange(len(reached))):
        leg = min(int(at), len(reached) - 2)
        result.append({n: screw(*own[leg], at - leg) for move, own in zip(step.moves, legs) for n in move.parts})
    return result
