"""Whether each part of the installation works. Each is tried in a process of its own, since a library may crash."""

from __future__ import annotations

import subprocess
import sys
from dataclasses import dataclass

_TIMEOUT = 120  # s


@dataclass(frozen=True)
class Probe:
    name: str
    use: str
    code: str  # prints a version or the like; or raises, with the reason
    remedy: str
    required: bool = False


@dataclass(frozen=True)
class Diagnosis:
    name: str
    use: str
    required: bool
    works: bool
    detail: str
    remedy: str | None


def _imports(*pairs: tuple[str, str]) -> str:
    """Code that imports modules, and prints the versions of the packages that they come from."""
    versions = ", ".join(f"'{package} ' + version('{package}')" for _, package in pairs)
    modules = ", ".join(module for module, _ in pairs)
    return f"import {modules}\nfrom importlib.metadata import version\nprint({versions}, sep=', ')"


def _extra(name: str) -> str:
    return f"pip install 'asap-assembly[{name}]'"


_CACHE = """
from asap.geometry.kernels.store import cache_folder
print(cache_folder()) if cache_folder() else exit('no folder can be written, so each run compiles for about 20 s')
"""
_FFMPEG = """
import subprocess, imageio_ffmpeg
coders = subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), '-encoders'], capture_output=True, text=True).stdout
print('ffmpeg', imageio_ffmpeg.get_ffmpeg_version()) if 'libx264' in coders else exit('this ffmpeg has no libx264')
"""
_DISPLAY = """
import os, sys
shown = os.environ.get('DISPLAY') if sys.platform == 'linux' else sys.platform
print(shown) if shown else exit('DISPLAY is not set')
"""
_ROS_PACKAGES = "import asap_interfaces.msg, asap_nodes, moveit.planning\nprint('built, with MoveIt')"
_REINSTALL = "pip install --force-reinstall "

PROBES = (
    Probe(
        "planner",
        "asap plan",
        _imports(("asap.planning.pipeline", "asap-assembly"), ("numba", "numba"), ("numpy", "numpy")),
        f"in asap's source folder, {_REINSTALL}.",
        required=True,
    ),
    Probe("step", "reading STEP", _imports(("cascadio", "cascadio")), _REINSTALL + "cascadio", required=True),
    Probe("simulator", "asap simulate", _imports(("mujoco", "mujoco")), _REINSTALL + "mujoco", required=True),
    Probe("pybullet", "asap simulate --engine pybullet", _imports(("pybullet", "pybullet")), _extra("pybullet")),
    Probe("booleans", "asap placemat", _imports(("manifold3d", "manifold3d")), _REINSTALL + "manifold3d", True),
    Probe("cache", "keeping compiled code", _CACHE, "set NUMBA_CACHE_DIR to a folder that you can write"),
    Probe("display", "asap simulate --gui", _DISPLAY, "use `asap view` or `asap export`, which need none"),
    Probe(
        "browser",
        "opening asap view",
        "import webbrowser\nprint(webbrowser.get().name or 'found')",
        "save the page with `asap view DIR -o page.html`, and open it elsewhere",
    ),
    Probe(
        "planar",
        "DXF, SVG and planar robustness",
        _imports(("Box2D", "Box2D"), ("ezdxf", "ezdxf"), ("svgelements", "svgelements")),
        _extra("planar"),
    ),
    Probe("video", "asap export -f mp4", _FFMPEG, _extra("video")),
    Probe(
        "vision",
        "asap run --cloud",
        _imports(("open3d", "open3d")),
        f"{_extra('vision')}; on Debian or Ubuntu also: apt install libgl1 libegl1 libgomp1 libusb-1.0-0",
    ),
    Probe(
        "hardware",
        "asap run",
        _imports(("xarm.wrapper", "xarm-python-sdk"), ("dynamixel_sdk", "dynamixel-sdk")),
        _extra("hardware"),
    ),
    Probe(
        "learn",
        "--order gnn, asap train",
        _imports(("torch", "torch"), ("safetensors", "safetensors")),
        _extra("learn"),
    ),
    Probe("cluster", "asap batch --ray", _imports(("ray", "ray")), _extra("cluster")),
    Probe("ros", "the ROS 2 nodes", _ROS_PACKAGES, "build and source the workspace, or use Docker: see docs/ros.md"),
)


def attempt(probe: Probe) -> Diagnosis:
    # Without -P, a file in the working folder could stand in for a library.
    command = [sys.executable, "-P", "-c", probe.code]
    try:
        result = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=_TIMEOUT)
    except subprocess.TimeoutExpired:
        works, detail = False, f"no answer in {_TIMEOUT} s"
    else:
        works = result.returncode == 0
        last = ["", *(result.stdout if works else result.stderr).strip().splitlines()][-1]
        detail = f"crashed with signal {-result.returncode}" if result.returncode < 0 else last.split("Error: ", 1)[-1]
    return Diagnosis(probe.name, probe.use, probe.required, works, detail, None if works else probe.remedy)
