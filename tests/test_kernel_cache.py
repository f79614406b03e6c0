"""Compiled code on disk, in a copy of the package that has two small kernels of its own."""

import os
import shutil
import subprocess
import sys

import pytest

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
_SCRIPT = "from asap.calling import kernel; print(kernel(10), sum(kernel.stats.cache_hits.values()))"


@pytest.fixture
def package(root, tmp_path):
    package = tmp_path / "site/asap"
    for name in (
        "geometry/compiled.py",
        "geometry/kernel_cache.py",
        "core/arrays.py",
    ):
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(root / "src/asap" / name, package / name)
    for name, text in {"__init__": "", "offsets": "OFFSET = 1\n", "shifting": _INNER, "calling": _OUTER}.items():
        (package / f"{name}.py").write_text(text)
    return package


def result(package):
    """What the kernel returns, and whether it came from the cache."""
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
    assert len(list(package.rglob("*.nbi"))) == 1


def test_a_damaged_file_is_compiled_again(package):
    result(package)
    for pattern, damage in [("*.nbi", lambda old: b""), ("*.nbc", lambda old: old[:500] + bytes(200) + old[700:])]:
        (path,) = package.rglob(pattern)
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
