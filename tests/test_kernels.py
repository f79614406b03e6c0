"""Compiled code: how it is called, and how it is kept on disk. For the latter, a copy of the package has its own."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from asap.geometry.bvh import _cast, _measure, build_tree
from asap.geometry.kernels import kernel, store
from asap.geometry.kernels.precompiling import all_kernels, listed_types
from asap.geometry.sweeps import _run_boxes

_INNER = """
from asap.geometry.compiled import inner
from asap.offsets import OFFSET

@inner
def shifted(x):
    return 2 * x + OFFSET
"""
_OUTER = """
from asap.geometry.compiled import compiled
from asap.shifting import shifted

@compiled
def kernel(x):
    return shifted(x)
"""
_SCRIPT = "import sys; from asap.calling import kernel; print(kernel(10), int('numba' not in sys.modules))"


@pytest.fixture
def package(root, tmp_path):
    package = tmp_path / "site/asap"
    shutil.copytree(root / "src/asap/geometry/kernels", package / "geometry/kernels", ignore=lambda *_: ["__pycache__"])
    for name in ("geometry/compiled.py", "core/arrays.py", "core/errors.py", "formats/atomic.py"):
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(root / "src/asap" / name, package / name)
    for name, text in {"__init__": "", "offsets": "OFFSET = 1\n", "shifting": _INNER, "calling": _OUTER}.items():
        (package / f"{name}.py").write_text(text)
    return package


def result(package):
    """What the kernel returns, and whether it ran without Numba."""
    own = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_", "LOCALAPP"))}
    own |= {"PYTHONPATH": str(package.parent), "HOME": str(package.parents[1] / "home")}
    done = subprocess.run([sys.executable, "-B", "-c", _SCRIPT], env=own, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    value, hits = map(int, done.stdout.split())
    return value, bool(hits)


def test_a_change_in_any_source_of_a_kernel_is_noticed(package):
    assert result(package) == (21, False)
    (package / "other.py").write_text("UNUSED = 1\n")
    assert result(package) == (21, True)
    (package / "shifting.py").write_text(_INNER.replace("2 * x", "3 * x"))
    assert result(package) == (31, False)
    (package / "offsets.py").write_text("OFFSET = 5\n")
    assert result(package) == (35, False)
    assert len(list(package.rglob("asap.calling.kernel.*"))) == 1


def test_a_damaged_file_is_compiled_again(package):
    result(package)
    for damage in (lambda old: b"", lambda old: old[:500] + b"damaged" + old[507:]):
        (path,) = package.rglob("asap.calling.kernel.*")
        path.write_bytes(damage(path.read_bytes()))
        assert result(package) == (21, False)
    assert result(package) == (21, True)


def test_it_runs_where_nothing_can_be_written(package, tmp_path):
    """Files stand where the folders would be, since permissions do not stop the superuser."""
    (package / "__pycache__").touch()
    assert [result(package), result(package)] == [(21, False), (21, True)]
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert result(package) == (21, False)


def ship(package):
    """As the build of a wheel does. Returns the kernel's file."""
    (package / "geometry/kernels/types.txt").write_text("asap.calling.kernel ('int64',)\n")
    folder = package / "geometry/kernels/shipped.d"
    own = os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": str(package.parents[1] / "build")}
    command = [sys.executable, "-B", "-m", "asap.geometry.kernels.precompiling", str(folder)]
    subprocess.run(command, env=own | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}, check=True)
    return next(folder.glob("*/asap.calling.kernel.*"))


def test_a_shipped_kernel_is_used_until_it_is_damaged_or_its_source_changes(package):
    shipped = ship(package)
    assert result(package) == (21, True)
    sound = shipped.read_bytes()
    shipped.write_bytes(sound[:-9] + b"damaged!!")
    assert result(package) == (21, False)
    shipped.write_bytes(sound)
    (package / "offsets.py").write_text("OFFSET = 5\n")
    assert result(package) == (25, False)


def test_the_types_of_every_kernel_are_listed(robot_plan):
    """If this fails, add the line that it shows to geometry/kernels/types.txt."""
    kernels, listed = all_kernels(), listed_types()
    assert kernels.keys() == listed.keys()
    used = [(name, types) for name, each in kernels.items() for types in each.entries]
    assert len(used) > 5 and not [f"{name} {types!r}" for name, types in used if types not in listed[name]]


def runs(each, lows, own=0):
    found = np.empty(len(lows))
    each(lows, lows + 1, own, (1.0, 0.0, 0.0), found)
    return found.tolist()


def test_each_layout_and_type_of_array_is_read_as_what_it_is():
    each, lows = kernel.Kernel(_run_boxes.function), np.array([[0, 0, 0], [9, 9, 9], [4, 0, 0]])
    assert runs(each, lows.astype(float)) == runs(each, lows) == [np.inf, np.inf, 3.0]
    assert runs(each, lows.astype(float)[::2], np.int32(0)) == [np.inf, 3.0]
    assert len(each.entries) == 3


def test_a_call_keeps_no_hold_on_its_arguments():
    tree, rays = build_tree(np.eye(3)[None]), np.ones((1, 3))
    before = sys.getrefcount(rays), sys.getrefcount(tree[0])
    for _ in range(5):
        _cast(tree, rays, rays, np.empty(1), np.empty(1, dtype=np.int64))
    assert (sys.getrefcount(rays), sys.getrefcount(tree[0])) == before


def test_a_kernel_that_raises_ends_in_an_error(monkeypatch):
    def allocate(count):
        return len(np.zeros(count))

    monkeypatch.setattr(store, "keep", lambda *_: None)
    each = kernel.Kernel(allocate)
    assert each(3) == 3
    with pytest.raises(RuntimeError, match="allocate failed"):
        each(-1)


def test_code_that_cannot_be_linked_runs_through_numba(monkeypatch):
    monkeypatch.setattr(kernel, "_can_link", lambda code: False)
    boxes, triangles = np.empty((1, 9)), np.empty((1, 12))
    kernel.Kernel(_measure.function)(np.array([[0.0, 0, 0, 2, 0, 0, 0, 2, 0]]), boxes, triangles)
    assert boxes.tolist() == [[0, 0, 0, 2, 2, 0, 0, 0, 2]]
