"""Puts compiled kernels into the wheel. Without them asap still works, and compiles on first use."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

IS_WANTED = os.environ.get("ASAP_SHIP_KERNELS") != "0"


class KernelHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """What the kernels' modules import."""
        return ["mujoco", "numba>=0.61", "pillow", "pyyaml", "scipy"] if IS_WANTED else []

    def initialize(self, version: str, build_data: dict) -> None:
        if version == "editable" or not IS_WANTED:
            return
        self._scratch = tempfile.TemporaryDirectory()
        scratch = Path(self._scratch.name)
        environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
        environment["PYTHONPATH"] = os.pathsep.join([str(Path(self.root, "src")), *filter(None, sys.path)])
        command = [sys.executable, "-B", "-m", "asap.geometry.kernels.precompiling", str(scratch / "kernels")]
        if subprocess.run(command, env=environment).returncode == 0:
            build_data["force_include"][str(scratch / "kernels")] = "asap/geometry/kernels/shipped.d"
        else:
            self.app.display_warning("The kernels could not be compiled now, so asap will compile them on first use.")
