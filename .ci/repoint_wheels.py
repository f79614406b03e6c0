"""The ROS wheels' CMake files name include folders of the machine that built them. Point them at this environment."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy as np

FOLDERS = {
    r"/opt/python/[\w-]+/include/python[\d.]+": sysconfig.get_path("include"),
    r"/opt/python/[\w-]+/lib/python[\d.]+/site-packages/numpy/_?core/include": np.get_include(),
}

for path in Path(sys.prefix, "share").rglob("*.cmake"):
    text = original = path.read_text()
    for theirs, ours in FOLDERS.items():
        text = re.sub(theirs, ours, text)
    if text != original:
        path.write_text(text)
