"""Prints what the ROS packages need from pip: the library's dependencies, and the SDKs of the arm and the table."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text(encoding="utf-8"))["project"]
print(*project["dependencies"], *project["optional-dependencies"]["hardware"], sep="\n")
